"""The sampler's log density against the dense calculation, and its gradient against differences."""

import numpy as np
import pytest

from hymik._routes.mcmc.sampling import target_of
from support.choices import COVERING, label, problem_for
from support.dense import DenseModel
from support.fitting import build_model
from support.maps import CONNECTED, ONLY_ISLANDS
from support.priors import Gamma, Normal
from support.terms import random_terms
from support.tolerance import assert_close

PROBLEMS = {label(options): problem_for(options) for options in COVERING}
for kind in ("II", "IV"):
    for options in ({}, {"constraints": "sc"}, {"jitter": 0.1, "scale": False}):
        options = {"temporal": "rw2", "interaction": kind} | options
        PROBLEMS[label(options)] = problem_for(options)
PROBLEMS["islands"] = problem_for({"temporal": "rw2", "spatial": "bym"}, ONLY_ISLANDS)
PROBLEMS["jitter"] = problem_for({"interaction": "I", "spatial": "bym2", "jitter": 0.1}, CONNECTED)
PROBLEMS["held"] = problem_for({"family": "negative_binomial"}).held(except_for=["tau_spatial"])
PROBLEMS["rows"] = problem_for({"family": "negative_binomial"}, replicates=2)
PROBLEMS["covariates"] = problem_for(
    {"covariates": ["x", "z"], "priors": {"z": Normal(0.5, 30), "tau_spatial": Gamma(2, 0.1)}},
    replicates=2,
)
PROBLEMS["covariates"].data["cases"] = PROBLEMS["covariates"].data["cases"].mask(lambda y: y == 7)


@pytest.fixture(scope="module", params=PROBLEMS)
def case(request):
    model = build_model(PROBLEMS[request.param])
    return PROBLEMS[request.param], model, target_of(model)


def test_density_is_the_dense_posterior_with_its_jacobian(case):
    problem, model, target = case
    dense, free = DenseModel(problem), len(problem.free)
    names = [name for name in dense.maps if "predictor" not in name]
    linear = np.vstack([dense.maps[name] for name in names])

    def effects(position):
        values = target.values(position)
        return np.concatenate([values[name] for name in names])

    gaps = []
    for seed in range(3):
        # Given θ, the effects are linear in the position. BYM's hidden part is integrated out.
        position = target.start(seed)
        centre = effects(position)
        steps = np.eye(target.size)[free:]
        jacobian = np.array([effects(position + step) - centre for step in steps]).T
        assert np.linalg.matrix_rank(jacobian, 1e-9) == linear.shape[1]
        x = np.linalg.lstsq(linear, centre, rcond=None)[0]
        assert_close(linear @ x, centre, atol=1e-10)

        thetas = zip(model._problem.hyperparameters, target.values(position)["theta"], strict=True)
        thetas = {each.name: (each, theta) for each, theta in thetas if each.held is None}
        values = dense.hyperparameters(**{n: h.natural(t) for n, (h, t) in thetas.items()})
        expected = _marginal(lambda x, v=values: dense.log_joint(x, v), x, linear)
        expected += sum(each.prior._log_density(theta)[0] for each, theta in thetas.values())

        def density(z, theta=position[:free]):
            return target(np.concatenate([theta, z]))[0]

        gaps.append(_marginal(density, position[free:], jacobian) - expected)
    assert_close(gaps, gaps[0], atol=1e-7, rtol=0)


def _marginal(density, x, linear):
    """The log density of `linear` x, if `density` is quadratic along the map's null space."""
    _, values, rows = np.linalg.svd(linear)
    values = values[values > 1e-9]
    null, middle = rows[len(values) :], density(x)
    up, down = (np.array([density(x + sign * a) for a in null]) for sign in (1, -1))
    both = np.array([[density(x + a + b) for a in null] for b in null]).reshape(len(up), len(up))
    curvature, slope = np.add.outer(up, up) - both - middle, (up - down) / 2
    volume = slope @ np.linalg.solve(curvature, slope) - np.linalg.slogdet(curvature)[1]
    return middle + volume / 2 - np.log(values).sum()


def test_gradient_equals_differences(case):
    problem, _, target = case
    position, rng = target.start(3), np.random.default_rng(0)
    directions = [*np.eye(target.size)[: len(problem.free)], *rng.normal(size=(4, target.size))]
    differences = [
        (target(position + 1e-5 * d)[0] - target(position - 1e-5 * d)[0]) / 2e-5 for d in directions
    ]
    assert_close(np.array(directions) @ target(position)[1], differences, atol=1e-5)


def test_constraints_hold_far_from_the_posterior(case):
    problem, _, target = case
    position = target.start(4)
    position[len(problem.free) :] *= 10
    values = target.values(position)
    for name, term in random_terms(problem).items():
        assert_close(term.constraints @ values[name], 0, atol=1e-10, what=name)


@pytest.mark.parametrize("theta", [-3000.0, 3000.0])
def test_overflow_is_a_divergence_and_no_error(case, theta):
    target = case[2]
    assert not np.isfinite(target(np.full(target.size, theta))[0])
