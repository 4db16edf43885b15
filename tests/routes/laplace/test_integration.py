"""Integration over the hyperparameters, against a brute-force grid."""

from functools import cache

import numpy as np
import pytest

from support.fitting import aligned, fit_problem
from support.maps import ARCHIPELAGO, CONNECTED, lattice
from support.priors import Gamma, PCPrecision
from support.quadrature import PROBABILITIES, GridPosterior
from support.tables import example, simulate
from support.tolerance import assert_close

QUANTILES = list(PROBABILITIES)


def _problem(area_map, times, free, *, replicates=1, size=None, **options):
    data = simulate(area_map, times, replicates=replicates, level=40, spread=0.4, size=size)
    return example(area_map, data, **options).held(except_for=free)


PROBLEMS = {
    "one": _problem(ARCHIPELAGO, 6, ["tau_interaction"], covariates=["x"]),
    "one_skewed": _problem(CONNECTED, 4, ["tau_temporal"], temporal="rw2"),
    "one_size": _problem(CONNECTED, 5, ["size"], replicates=4, size=3, family="negative_binomial"),
    "two": _problem(
        ARCHIPELAGO,
        6,
        ["tau_spatial", "tau_interaction"],
        temporal="rw2",
        priors={"tau_spatial": Gamma(1, 0.01), "tau_interaction": PCPrecision(0.5, 0.05)},
    ),
    "two_with_size": _problem(
        CONNECTED, 6, ["tau_interaction", "size"], replicates=4, size=8, family="negative_binomial"
    ),
    "three": _problem(lattice(2, 4), 8, ["tau_temporal", "tau_spatial", "tau_interaction"]),
    "three_skewed": _problem(lattice(3, 3), 4, ["tau_temporal", "tau_spatial", "tau_interaction"]),
}

pytestmark = [
    pytest.mark.parametrize("integration", ["auto", "ccd", "grid"]),
    pytest.mark.parametrize("case", PROBLEMS),
]


@cache
def fitted(case, integration):
    fit = fit_problem(PROBLEMS[case], integration=integration)
    assert fit.converged
    return fit


@cache
def brute_force(case):
    return GridPosterior(PROBLEMS[case])


@cache
def brute_force_table(case, name):
    return brute_force(case).table(name)


def test_log_marginal_likelihood(case, integration):
    actual, expected = fitted(case, integration), brute_force(case)
    assert_close(
        actual.log_marginal_likelihood, expected.log_marginal_likelihood, atol=0.05, rtol=0
    )


def test_quantiles_of_the_hyperparameters(case, integration):
    for name in PROBLEMS[case].free:
        expected = brute_force(case).log_hyperparameter(name)
        actual = np.log(fitted(case, integration).hyperparameters.loc[name, QUANTILES])
        errors = (actual - expected[QUANTILES]) / expected["sd"]
        assert_close(errors, 0, atol=0.1, what=f"quantiles of log {name}, in sds")


def test_marginals_of_the_predictor_and_the_fixed_effects(case, integration):
    # Size and the interaction trade off along a curved ridge, which nine design points cannot
    # follow: with the reference's own densities they miss a mean by 0.055 sd.
    slack = 3 if (case, integration) == ("two_with_size", "ccd") else 1
    for name in ["predictor", "fixed"]:
        expected = brute_force_table(case, name)
        actual = aligned(fitted(case, integration), name, expected.index)
        errors = (actual - expected).div(expected["sd"], axis=0)
        assert_close(errors["mean"], 0, atol=0.03 * slack, what=f"means of {name}, in sds")
        assert_close(errors["sd"], 0, atol=0.02 * slack, what=f"relative sds of {name}")
        assert_close(errors[QUANTILES], 0, atol=0.07 * slack, what=f"quantiles of {name}, in sds")
