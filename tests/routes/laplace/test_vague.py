"""Integration over hyperparameters that sparse data leave vague."""

from functools import cache

import numpy as np
import pytest

import hymik
from hymik._routes.laplace import grid
from hymik.priors import Fixed
from support.chains import median_errors, sampled
from support.formulas.fitting import graph_of
from support.maps import lattice
from support.tolerance import assert_close


@cache
def sparse(seed, exposure=0.1, family="poisson", **held):
    graph, truth = graph_of(lattice(4, 5)), {"tau_spatial": 4.0, "tau_interaction": 10.0}
    options = {"exposure": exposure, "family": family, "hyperparameters": truth, "seed": seed}
    data, _ = hymik.simulate(graph, 6, **options)
    roles = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
    priors = {name: Fixed(value) for name, value in held.items()}
    return hymik.Model(data, graph, **roles, family=family, priors=priors)


def rms(values):
    return np.sqrt(np.mean(np.square(values.to_numpy())))


@pytest.fixture
def errors_of(monkeypatch):
    """Those of a fit's predictors, in sds, against a grid that is not cut short."""

    def against_grid(fit, model):
        monkeypatch.setattr(grid, "_DEPTH", np.inf)
        exact = model.fit(integration="grid").predictor
        return (fit.predictor - exact).div(exact["sd"], axis=0)

    return against_grid


@pytest.mark.parametrize("seed", [2, 4])
def test_the_design_gives_the_grids_marginals_without_a_further_evaluation(seed, errors_of):
    model = sparse(seed)
    errors = errors_of(fit := model.fit(), model)
    assert abs(errors["sd"].mean()) < 0.01
    assert rms(errors["mean"]) < 0.015
    assert rms(errors[["q025", "q975"]]) < 0.05
    plain = model.fit(mean_correction=False).diagnostics
    assert plain["integration_points"] == 15 < fit.diagnostics["integration_points"] < 25
    assert fit.diagnostics["evaluations"] <= plain["evaluations"] + 1


@pytest.mark.parametrize(("seed", "held"), [(8, {}), (2, {"tau_temporal": 10, "tau_spatial": 4})])
def test_medians_of_variances_that_share_the_overdispersion(seed, held):
    """With four free hyperparameters on the CCD, and with two on the grid."""
    model = sparse(seed, 0.7, "negative_binomial", **held)
    errors = median_errors(model.fit(), sampled(model, draws=2500))
    assert_close(errors[len(held) :], 0, atol=0.1)


def test_draws_follow_the_mended_marginals_and_reach_the_far_points():
    fit = sparse(2).fit()
    draws = fit.sample(20_000, seed=0)
    assert abs(np.mean(draws.predictor.std(axis=1) / fit.predictor["sd"]) - 1) < 0.015
    below = draws.hyperparameters.lt(fit.hyperparameters["q500"], axis=0).mean(axis=1)
    assert_close(below, 0.5, atol=0.012)


@pytest.mark.parametrize("seed", [3, 4])
def test_the_design_for_one_hyperparameter_gets_its_tail(seed, errors_of):
    model = sparse(seed, tau_temporal=50, tau_spatial=50)
    assert abs(errors_of(model.fit(integration="ccd"), model)["sd"].mean()) < 0.01
