"""The analytic gradient of the hyperparameters' log posterior equals differences of its value."""

import numpy as np
import pytest

from hymik._methods import METHODS, Request
from hymik._routes.laplace.laplace import EXACT, Laplace
from support.choices import COVERING, label, problem_for
from support.fitting import build_model
from support.tolerance import assert_close

STEP = 2e-4
FURTHER = [
    {"temporal": "rw2", "constraints": "gc", "family": "negative_binomial"},
    {"temporal": "rw2", "constraints": "sc", "covariates": ["x"]},
    {"spatial": "bym2", "season": 3, "jitter": 0.1, "scale": False},
]


@pytest.mark.parametrize("options", COVERING + FURTHER, ids=label)
def test_gradient_equals_differences(options, split):
    problem = build_model(problem_for(options, replicates=2))._problem
    laplace = Laplace(problem, METHODS["hymik"](problem, Request(split)), 1, lambda: None)
    start = laplace.first(EXACT)
    # Some terms start at zero on the internal scale, where half of their formula vanishes.
    point = laplace.at(start.theta + 0.7, start, EXACT)
    ahead, behind = (
        np.array([laplace.at(point.theta + step, point, EXACT).value for step in steps])
        for steps in np.multiply.outer([STEP, -STEP], np.eye(len(point.theta)))
    )
    assert_close(point.gradient, (ahead - behind) / (2 * STEP))
