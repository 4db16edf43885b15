"""Jitter, scaling, trends, covariates and their priors, against the dense calculation."""

import pytest

from support.dense import DenseModel
from support.fitting import assert_fit_matches, assert_matches_dense, build_model
from support.maps import ARCHIPELAGO, CONNECTED
from support.priors import Normal
from support.problem import Problem
from support.tables import example, simulate


@pytest.mark.parametrize("interaction", ["I", "II", "III", "IV"])
@pytest.mark.parametrize(("jitter", "scale"), [(1e-5, False), (0.1, True), (0.0, False)])
def test_jitter_and_scaling(jitter, scale, interaction, walk, split):
    problem = example(ARCHIPELAGO, jitter=jitter, scale=scale, interaction=interaction, **walk)
    assert_matches_dense(problem.held(), split=split)


@pytest.mark.parametrize("jitter", [0.0, 0.01])
@pytest.mark.parametrize("interaction", [None, "II", "IV"])
def test_trend_takes_the_slope_out_of_the_temporal_effect(interaction, jitter, walk, split):
    data = simulate(ARCHIPELAGO, 6)
    problem = example(ARCHIPELAGO, data, trend=True, interaction=interaction, jitter=jitter, **walk)
    assert_matches_dense(problem.held(), split=split)


@pytest.mark.parametrize("covariates", [["year"], ["x", "year_plus_x"]], ids=["alone", "together"])
def test_covariates_that_span_a_trend_do_the_same(covariates, walk, split):
    data = simulate(CONNECTED)
    data = data.assign(year=data["time"] - 1990.0, year_plus_x=data["time"] - 2000 + 2 * data["x"])
    problem = example(CONNECTED, data, covariates=covariates, **walk)
    assert_matches_dense(problem.held(), split=split)


def test_covariate_that_only_resembles_a_trend_leaves_the_slope(walk):
    data = simulate(CONNECTED)
    data["drift"] = data["time"] - 2000 + 0.1 * data["x"]
    assert_matches_dense(example(CONNECTED, data, covariates=["drift"], **walk).held())


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_numeric_and_categorical_covariates(family, walk, split):
    data = simulate(ARCHIPELAGO, replicates=2)
    problem = example(ARCHIPELAGO, data, covariates=["x", "group", "z"], family=family, **walk)
    assert_matches_dense(problem.held(), split=split)


def test_formula_gives_the_same_model_as_a_list_of_columns():
    problem = example(CONNECTED, covariates=["x", "group"]).held()
    dense = DenseModel(problem)
    fit = build_model(problem, covariates="x + C(group)").fit()
    assert_fit_matches(fit, dense, dense.laplace())


@pytest.mark.parametrize("intercept", [Normal(), Normal(0, 0)], ids=["vague", "flat"])
@pytest.mark.parametrize("offset", [1e3, 1e6])
def test_covariate_far_from_zero_keeps_its_precision(offset, intercept, split):
    data = simulate(CONNECTED)
    data["x"] += offset
    problem = example(CONNECTED, data, covariates=["x"], priors={"intercept": intercept})
    assert_matches_dense(problem.held(), split=split)


@pytest.mark.parametrize(
    "priors",
    [
        {"intercept": Normal(0.7, 30), "x": Normal(-0.3, 200), "trend": Normal(0.1, 50)},
        {"slopes": Normal(0.2, 100), "z": Normal(-0.1, 400), "trend": Normal(0, 1)},
        {"intercept": Normal(3, 0), "slopes": Normal(-2, 0), "trend": Normal(1, 0)},
    ],
    ids=["by_name", "all_slopes", "flat"],
)
def test_normal_priors_apply_in_the_users_units(priors, walk, split):
    problem = example(ARCHIPELAGO, covariates=["x", "z"], trend=True, priors=priors, **walk)
    assert_matches_dense(problem.held(), split=split)


def test_model_without_exposure(split):
    assert_matches_dense(Problem(simulate(CONNECTED), CONNECTED).held(), split=split)


@pytest.mark.parametrize("precision", [1e-2, 1e5])
def test_very_weak_and_very_strong_priors(precision, walk, split):
    values = dict.fromkeys(["tau_temporal", "tau_spatial", "tau_interaction"], precision)
    assert_matches_dense(example(ARCHIPELAGO, **walk).held(**values), split=split)
