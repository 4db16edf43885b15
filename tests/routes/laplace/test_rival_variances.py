"""Two variances that share out one total have an L-shaped posterior."""

import numpy as np
import pytest

from support.fitting import aligned, fit_problem
from support.maps import lattice
from support.quadrature import PROBABILITIES, GridPosterior
from support.tables import example, simulate
from support.tolerance import assert_close

MAP = lattice(3, 3)
COUNTS = simulate(MAP, 4, level=40, spread=0.4)
LOG_RATIOS = COUNTS.assign(cases=np.log((COUNTS["cases"] + 0.5) / COUNTS["expected"]))
CASES = {
    "bym": (COUNTS, {"spatial": "bym", "interaction": None}, ["tau_spatial", "tau_spatial_iid"]),
    "size": (
        COUNTS,
        {"interaction": "I", "family": "negative_binomial"},
        ["tau_interaction", "size"],
    ),
    "noise": (
        LOG_RATIOS,
        {"interaction": "I", "family": "gaussian", "exposure": None},
        ["tau_interaction", "tau_noise"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_both_arms_are_found(case):
    data, options, free = CASES[case]
    problem = example(MAP, data, **options).held(except_for=free)
    # Each arm is far narrower than the posterior is at its mode, so the grid has to be fine.
    expected, fit = GridPosterior(problem, step=0.3, depth=8), fit_problem(problem)
    assert fit.converged
    assert_close(fit.log_marginal_likelihood, expected.log_marginal_likelihood, atol=0.05, rtol=0)
    for name in free:
        truth = expected.log_hyperparameter(name)
        quantiles = np.log(fit.hyperparameters.loc[name, list(PROBABILITIES)])
        assert_close((quantiles - truth[list(PROBABILITIES)]) / truth["sd"], 0, atol=0.1, what=name)
    table = expected.table("predictor")
    errors = (aligned(fit, "predictor", table.index) - table).div(table["sd"], axis=0)
    assert_close(errors["mean"], 0, atol=0.03, what="means, in sds")
    assert_close(errors["sd"], 0, atol=0.02, what="relative sds")
