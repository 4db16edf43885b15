"""R-hat and the effective sample sizes, against ArviZ's, and the verdict on them."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hymik._routes.mcmc import checks
from support.chains import arviz
from support.tolerance import assert_close


@pytest.mark.parametrize("memory", [-0.4, 0, 0.8])
@pytest.mark.parametrize("length", [500, 501])
def test_diagnostics_equal_those_of_arviz(memory, length):
    theirs, rng = arviz(), np.random.default_rng(1)
    draws = lfilter([1], [1, -memory], rng.normal(size=(4, length, 4)), axis=1)
    draws[:, :, 1] = np.exp(3 * draws[:, :, 1])
    draws[0, :, 2] *= 2
    draws[:, :, 3] = draws[:, :, 3].round(1)
    expected = [
        [theirs.rhat(x), theirs.ess(x), theirs.ess(x, method="tail")]
        for x in draws.transpose(2, 0, 1)
    ]
    found = checks.of_draws(draws)
    assert_close(found[:, 0], np.array(expected)[:, 0], rtol=1e-9)
    assert_close(found, expected, rtol=0.02)


def test_constants_have_no_diagnostics_and_stuck_chains_have_bad_ones():
    draws = np.zeros((2, 50, 2))
    draws[1, :, 1] = 1
    constant, stuck = checks.of_draws(draws)
    assert np.isnan(constant).all()
    assert stuck[0] > 10


def test_draws_that_overflow_are_ranked_and_missing_ones_are_not():
    draws = np.tile(np.random.default_rng(2).normal(size=(2, 200, 1)), 3)
    draws[0, 0] = [9, np.inf, np.nan]
    plain, infinite, missing = checks.of_draws(draws)
    assert_close(infinite, plain)
    assert np.isnan(missing).all()


@pytest.mark.parametrize(
    ("where", "row", "diverging", "failed", "doubt"),
    [
        (2, [1.02, 900, 900], False, 1, None),
        (2, [1.06, 900, 900], False, 0, "R-hat reaches 1.060"),
        (0, [1.02, 900, 900], False, 0, "R-hat reaches 1.020"),
        (1, [1.02, 900, 900], False, 0, "R-hat reaches 1.020"),
        (2, [1, 900, 399], False, 0, "effective sample size is 399"),
        (1, [1, 900, 900], True, 0, "1 of 2 draws diverged"),
        (1, [1, 900, 900], False, 5, "5 values of the hyperparameters"),
    ],
)
def test_each_fault_alone_is_a_doubt(where, row, diverging, failed, doubt):
    rows = np.tile([1.0, 900, 900], (3, 1))  # a hyperparameter, a fixed effect and another effect
    rows[where], flags = row, np.array([diverging, False])
    statistics = dict.fromkeys(["diverging", "reached_max_treedepth", "n_steps"], flags)
    found, moves = checks.Checks(rows[:1], rows[1:]), checks.Moves(100, 50.0, failed)
    doubts = checks.verdict(found, slice(1), statistics, moves)["warnings"]
    assert [doubt in each for each in doubts] == [True] * (doubt is not None)
