"""On small counts, the corrected mean is much nearer the exact posterior mean than the mode is."""

import numpy as np
import pytest

from support.dense import DenseModel
from support.fitting import fit_problem
from support.maps import WITH_PAIR
from support.sampling import sampled_mean
from support.tables import example, simulate


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_correction_removes_most_of_the_error_of_the_mode(family):
    data = simulate(WITH_PAIR, level=1.5, spread=0.2)
    problem = example(WITH_PAIR, data, family=family)
    problem = problem.held(tau_temporal=3.0, tau_spatial=2.0, tau_interaction=2.0, size=8.0)
    dense = DenseModel(problem)
    latent_mean, effective_draws = sampled_mean(dense)
    assert effective_draws > 20_000
    exact = dense.maps["predictor"] @ latent_mean

    def largest_error(mean_correction):
        predictor = fit_problem(problem, mean_correction=mean_correction).predictor
        return np.abs((predictor["mean"] - exact) / predictor["sd"]).max()

    of_mode, of_corrected = largest_error(False), largest_error(True)
    assert of_mode > 0.15
    assert of_corrected < min(0.03, of_mode / 8)
