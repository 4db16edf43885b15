import pytest

import hymik
from support.formulas.fitting import graph_of
from support.formulas.tables import PROVINCES, STRUCTURES, TABLE
from support.maps import ARCHIPELAGO


@pytest.fixture
def build():
    """A model of these terms, written as a user would write them."""

    def model(terms, data=TABLE, area_map=ARCHIPELAGO, **options):
        formula = terms if "~" in terms else f"cases ~ {terms}"
        usual = {"area": "area", "time": "time", "exposure": "expected"}
        usual["structures"] = STRUCTURES | {"provinces": graph_of(PROVINCES)}
        graph = area_map and graph_of(area_map)
        return hymik.Model.from_formula(formula, data, graph, **(usual | options))

    return model
