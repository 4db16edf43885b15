"""Gaps, replicates and extreme sizes, against the dense calculation."""

import numpy as np
import pytest

from support.fitting import assert_matches_dense
from support.maps import ARCHIPELAGO, CONNECTED, WITH_PAIR, lattice
from support.tables import example, simulate

families = pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
interactions = pytest.mark.parametrize("interaction", [None, "I", "II", "III", "IV"])


@families
@pytest.mark.parametrize("covariates", [[], ["x"], ["group"]], ids=["none", "numeric", "category"])
def test_unequal_numbers_of_replicates_in_any_order(covariates, family, split):
    data = simulate(WITH_PAIR, replicates=4).sample(frac=0.7, random_state=1)
    problem = example(WITH_PAIR, data, covariates=covariates, family=family)
    assert_matches_dense(problem.held(), split=split)


@families
def test_missing_responses_are_predicted(family, walk, split):
    data = simulate(ARCHIPELAGO, replicates=2)
    data["cases"] = data["cases"].mask(np.random.default_rng(2).random(len(data)) < 0.3)
    problem = example(ARCHIPELAGO, data, covariates=["x"], family=family, **walk)
    assert_matches_dense(problem.held(), split=split)


def test_times_with_no_response_are_forecast(walk, split):
    data = simulate(ARCHIPELAGO, 7)
    data["cases"] = data["cases"].mask(data["time"] >= 2006)
    assert_matches_dense(example(ARCHIPELAGO, data, **walk).held(), split=split)


@pytest.mark.parametrize(
    "options", [{}, {"trend": True}, {"covariates": ["x"]}], ids=["plain", "trend", "covariate"]
)
def test_cells_and_times_with_no_row_stay_in_the_grid(options, walk, split):
    data = simulate(ARCHIPELAGO, 7).sample(frac=0.8, random_state=3).query("time != 2003")
    assert_matches_dense(example(ARCHIPELAGO, data, **options, **walk).held(), split=split)


@interactions
@pytest.mark.parametrize("temporal", ["rw1", "rw2"])
@pytest.mark.parametrize(
    "absent", [["oak"], ["skye"], ["tay", "spey", "clyde"]], ids=["area", "island", "component"]
)
def test_areas_with_no_row_are_predicted(absent, temporal, interaction, split):
    data = simulate(ARCHIPELAGO)
    data = data[~data["area"].isin(absent)]
    options = {"temporal": temporal, "interaction": interaction, "constraints": "sc"}
    assert_matches_dense(example(ARCHIPELAGO, data, **options).held(), split=split)


@families
def test_rows_with_no_exposure_and_no_cases_say_nothing(family, split):
    data = simulate(CONNECTED)
    data.loc[[3, 11, 12], ["cases", "expected"]] = 0
    assert_matches_dense(example(CONNECTED, data, family=family).held(), split=split)


@pytest.mark.parametrize("interaction", ["II", "IV"])
@pytest.mark.parametrize(
    ("area_map", "area"), [(CONNECTED, "elm"), (ARCHIPELAGO, "skye")], ids=["area", "island"]
)
def test_one_count_off_the_middle_identifies_a_free_trend(area_map, area, interaction, split):
    data = simulate(area_map)
    data = data[(data["area"] != area) | (data["time"] == 2002)]
    problem = example(area_map, data, temporal="rw2", interaction=interaction)
    assert_matches_dense(problem.held(), split=split)


@interactions
@pytest.mark.parametrize("constraints", ["gc", "sc"])
@pytest.mark.parametrize(
    ("temporal", "trend", "times"),
    [("rw1", False, 2), ("rw1", True, 3), ("rw2", False, 3), ("rw2", True, 3)],
)
def test_fewest_possible_times(temporal, trend, times, constraints, interaction, split):
    options = {"temporal": temporal, "constraints": constraints, "interaction": interaction}
    problem = example(ARCHIPELAGO, simulate(ARCHIPELAGO, times), trend=trend, **options)
    assert_matches_dense(problem.held(), split=split)


@pytest.mark.parametrize("constraints", ["gc", "sc"])
@pytest.mark.parametrize(("scale", "precision"), [(True, 1e-3), (False, 10.0)])
def test_long_second_order_walk(scale, precision, constraints, split):
    """The smallest true eigenvalue of the unscaled structure is 3e-7 here."""
    area_map = lattice(1, 3)
    options = {"temporal": "rw2", "constraints": constraints, "scale": scale}
    problem = example(area_map, simulate(area_map, 200), **options)
    assert_matches_dense(
        problem.held(tau_temporal=precision, tau_interaction=precision), split=split
    )


def test_map_large_enough_to_fill_in(walk, split):
    area_map = lattice(7, 8)
    problem = example(area_map, simulate(area_map, 6), covariates=["x"], **walk)
    assert_matches_dense(problem.held(), split=split)


@families
@pytest.mark.parametrize("exposure", ["expected", None])
def test_counts_near_a_million(exposure, family, walk, split):
    data = simulate(ARCHIPELAGO, level=1e6)
    problem = example(ARCHIPELAGO, data, exposure=exposure, family=family, **walk)
    assert_matches_dense(problem.held(), split=split)


@families
@pytest.mark.filterwarnings("ignore:The data say so little")
def test_mostly_zero_counts(family, walk, split):
    data = simulate(ARCHIPELAGO, 8, level=0.12)
    assert (data["cases"] == 0).mean() > 0.8
    assert_matches_dense(example(ARCHIPELAGO, data, family=family, **walk).held(), split=split)


@families
def test_one_outbreak_among_small_counts(family, split):
    data = simulate(CONNECTED, level=1.0)
    data.loc[7, "cases"] = 20_000
    assert_matches_dense(example(CONNECTED, data, family=family).held(), split=split)
