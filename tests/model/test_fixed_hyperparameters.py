"""At fixed hyperparameters, every kind of model equals the dense calculation."""

import pytest

from support.fitting import assert_matches_dense
from support.maps import MAPS, ONLY_ISLANDS
from support.tables import example

pytestmark = [
    pytest.mark.parametrize("constraints", ["gc", "sc"]),
    pytest.mark.parametrize("temporal", ["rw1", "rw2"]),
    pytest.mark.parametrize("interaction", [None, "I", "II", "III", "IV"]),
]


@pytest.mark.parametrize(
    ("map_name", "family"),
    [*((name, "poisson") for name in MAPS), ("archipelago", "negative_binomial")],
)
def test_fit_equals_dense(map_name, family, interaction, temporal, constraints, split):
    problem = example(
        MAPS[map_name],
        family=family,
        interaction=interaction,
        temporal=temporal,
        constraints=constraints,
    )
    assert_matches_dense(problem.held(), split=split)


def test_map_of_islands_alone_equals_dense(interaction, temporal, constraints, split):
    problem = example(
        ONLY_ISLANDS, interaction=interaction, temporal=temporal, constraints=constraints
    )
    assert_matches_dense(problem.held(), split=split)
