import pandas as pd
import pytest

from hymik import Graph
from hymik._model.observations import observe


@pytest.fixture
def table():
    columns = {
        "area": ["01", "2", "NA"] * 2,
        "year": [2000, 2000, 2000, 2001, 2003, 2003],
        "cases": [3, 0, 5, 1, 2, 8],
        "people": [10.0, 20.0, 30.0, 40.0, 50.0, 60.0],
        "x": [0.5, 1.0, 4.0, 2.0, 8.0, 3.0],
        "sex": ["m", "f", "f", "m", "m", "f"],
    }
    return pd.DataFrame(columns, index=list("pqrstu"))


@pytest.fixture(scope="session")
def take():
    """`observe` with the names of `table`, on a map with an island."""
    graph = Graph.from_edges([("01", "2"), ("2", "NA")], areas=["island", "NA", "01", "2"])
    names = {"response": "cases", "area": "area", "time": "year", "exposure": "people"}

    def take(data, **options):
        return observe(data, graph, **{**names, "covariates": (), "trend": False, **options})

    return take
