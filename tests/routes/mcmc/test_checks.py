"""R-hat and the effective sample sizes, against ArviZ's, and the verdict on them."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hymik._routes.mcmc import checks
from hymik._routes.mcmc.libraries import load
from support.tolerance import assert_close


@pytest.mark.parametrize("memory", [-0.4, 0, 0.8])
@pytest.mark.parametrize("length", [500, 501])
def test_diagnostics_equal_those_of_arviz(memory, length):
    arviz, rng = load("arviz"), np.random.default_rng(1)
    draws = lfilter([1], [1, -memory], rng.normal(size=(4, length, 4)), axis=1)
    draws[:, :, 1] = np.exp(3 * draws[:, :, 1])
    draws[0, :, 2] *= 2
    draws[:, :, 3] = draws[:, :, 3].round(1)
    expected = [
        [arviz.rhat(x), arviz.ess(x), arviz.ess(x, method="tail")] for x in draws.transpose(2, 0, 1)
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


@pytest.mark.parametrize(
    ("name", "row", "diverging", "doubt"),
    [
        ("spatial", [1.02, 900, 900], False, None),
        ("spatial", [1.06, 900, 900], False, "R-hat reaches 1.060"),
        ("theta", [1.02, 900, 900], False, "R-hat reaches 1.020"),
        ("spatial", [1, 900, 399], False, "effective sample size is 399"),
        ("fixed", [1, 900, 900], True, "1 of 2 draws diverged"),
    ],
)
def test_each_fault_alone_is_a_doubt(name, row, diverging, doubt):
    rows = dict.fromkeys(["theta", "fixed", "spatial"], np.array([[1.0, 900, 900]]))
    flags = np.array([diverging, False])
    statistics = dict.fromkeys(["diverging", "reached_max_treedepth", "n_steps"], flags)
    doubts = checks.verdict(rows | {name: np.array([row])}, statistics)["warnings"]
    assert [doubt in each for each in doubts] == [True] * (doubt is not None)
