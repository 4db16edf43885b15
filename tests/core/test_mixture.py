import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from hymik import _core
from support.tolerance import assert_close

LEVELS = np.array([0.001, 0.025, 0.5, 0.975])


def excess(x, weights, means, sds, level):
    return weights @ ndtr((x - means) / sds) - level


@given(st.integers(1, 25), st.sampled_from([0, 0.1, 1, 10]), st.integers(0, 1000))
def test_quantiles_match_root_finding(components, spread, seed):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.ones(components))
    means = 5 + spread * rng.standard_normal((components, 6))
    sds = rng.lognormal(0, 0.5, (components, 6))
    expected = [
        [brentq(excess, -200, 200, (weights, mean, sd, level), xtol=1e-13) for level in LEVELS]
        for mean, sd in zip(means.T, sds.T, strict=True)
    ]
    assert_close(
        _core.mixture_quantiles(weights, means, sds**2, ndtri(LEVELS), 1), expected, rtol=0
    )


@pytest.mark.parametrize("gap", [30, 1e3, 1e6])
@pytest.mark.parametrize("seed", range(5))
def test_quantiles_of_components_far_apart(gap, seed):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.full(7, 0.5))
    means, sds = gap * rng.standard_normal((7, 40)), rng.lognormal(0, 2, (7, 40))
    found = _core.mixture_quantiles(weights, means, sds**2, ndtri(LEVELS), 1)
    for quantiles, mean, sd in zip(found, means.T, sds.T, strict=True):
        errors = [excess(x, weights, mean, sd, p) for x, p in zip(quantiles, LEVELS, strict=True)]
        assert_close(errors, 0, atol=1e-7)


def test_a_variable_held_at_a_value_has_it_as_every_quantile():
    held = _core.mixture_quantiles(np.full(2, 0.5), np.ones((2, 1)), np.zeros((2, 1)), LEVELS, 1)
    assert held.tolist() == [[1.0] * 4]


def test_threads_change_no_bit():
    means, variances = np.random.default_rng(0).uniform(1, 2, (2, 5, 3000))
    arguments = np.full(5, 0.2), means, variances, ndtri(LEVELS)
    assert np.array_equal(*(_core.mixture_quantiles(*arguments, threads) for threads in (1, 2)))
