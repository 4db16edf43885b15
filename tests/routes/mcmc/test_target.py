"""The sampler's density and coordinates against the dense reference, for every kind of formula."""

import numpy as np
import pytest

from hymik._routes.mcmc import Trace
from hymik._routes.mcmc.guide import target_of
from hymik._routes.mcmc.stand_in import StandIn
from support.formulas.cases import CASES, TYPE_IV, label
from support.formulas.dense import DenseFormula
from support.formulas.fitting import build_model
from support.formulas.tables import example
from support.formulas.terms import icar
from support.tolerance import assert_close


def conditioned(problem, study, target):
    """At the problem's hyperparameters, with the quadratic of Laplace's method."""
    dense, parameters = DenseFormula(problem), study.problem.hyperparameters
    theta = np.array([each.internal(problem.values[each.name]) for each in parameters])
    modes = np.empty(study.problem.likelihood.size)
    where = study.labels.predictor_of_row[dense.observed]
    modes[where] = dense.moments("predictor", False)[0][dense.observed]
    stand_in = StandIn(study.problem.likelihood, theta[study.problem.runs[-1]], modes)
    field = target.field()
    given = target.condition(field, stand_in, theta)
    prior = sum(each.prior._log_density(t)[0] for each, t in zip(parameters, theta, strict=True))
    return dense, field, given, prior


def check_against_dense(problem):
    study = build_model(problem, held=False)._study
    target, gaps = target_of(study.problem), []
    for seed in range(2):
        dense, field, given, prior = conditioned(problem.but(seed=seed), study, target)
        peak = given.value + target.place(field, given, np.zeros(field.size())).remainder
        gaps.append(peak - prior - dense.laplace.log_marginal_likelihood)
    assert_close(gaps[0], gaps[1], rtol=0, what="log density")

    # The outputs are linear in z, so zero and the unit vectors give their means and sds.
    units, labels = np.eye(field.size() + 1, field.size(), -1), study.labels
    effects = np.empty((1, len(units), problem_size(study)))
    for z, out in zip(units, effects[0], strict=True):
        target.write_effects(target.place(field, given, z).x, out)
    trace = Trace(np.tile(given.theta, (1, len(units), 1)), effects, {})
    rows = labels.predictor_of_row
    etas = np.hstack([eta[0] for _, eta in trace.predictors(study.problem, rows)])
    found = {"predictor": np.where(rows < 0, np.nan, etas)}
    found |= {
        name: labels.arrange(name, trace.output(labels, name)[0].T)[0].T for name in labels.terms
    }
    for name, values in found.items():
        moments = values[0], np.linalg.norm(values - values[0], axis=0)
        assert_close(moments, dense.moments(name, False), what=name)


def problem_size(study):
    return study.problem.fixed.size + sum(term.effects for term in study.problem.terms)


@pytest.mark.parametrize("problem", CASES, ids=label)
def test_density_and_coordinates_are_those_of_the_dense_reference(problem):
    check_against_dense(problem)


@pytest.mark.parametrize("family", ["negative_binomial", "binomial", "gaussian", "known_variance"])
def test_they_follow_the_familys_hyperparameters(family):
    check_against_dense(example("x", icar("area", shared="sex"), family=family))


@pytest.fixture(scope="module")
def whitened():
    problem = example("x", *TYPE_IV)
    study = build_model(problem, held=False)._study
    target = target_of(study.problem)
    return target, *conditioned(problem, study, target)[1:3]


def test_trajectories_keep_the_energy_to_second_order(whitened):
    target, field, given = whitened
    z, momentum = np.random.default_rng(0).normal(size=(2, field.size()))
    centres = field.place(0 * z)[1]
    slopes = StandIn(target.problem.likelihood, given.own, centres).slopes(given.local)

    def error(steps):
        end, _, before, after = field.travel(z, momentum, steps, 1.5 / steps, slopes)
        first, last = (target.place(field, given, at).remainder for at in (z, end))
        return (after - last) - (before - first)

    assert_close(error(20) / error(40), 4, atol=0.05)


def test_locating_a_field_finds_it_and_refreshes_what_moves_nothing(whitened):
    _, field, _ = whitened
    z, noise = np.random.default_rng(1).normal(size=(2, field.size()))
    x = field.place(z)[0]
    found = field.locate(x, noise)
    assert_close(field.place(found)[0], x, atol=1e-9)
    # It is z within the directions that move x, and the noise at right angles to them.
    assert_close((found - z) @ (found - noise), 0, atol=1e-7)
    assert np.linalg.norm(found - z) > 1


@pytest.mark.parametrize("theta", [-3000.0, 3000.0])
def test_overflow_refuses_a_move_and_is_no_error(whitened, theta):
    target, field, given = whitened
    stand_in = StandIn(target.problem.likelihood, given.own, field.place(np.zeros(field.size()))[1])
    with np.errstate(all="ignore"):
        assert target.condition(target.field(), stand_in, np.full(3, theta)) is None
        assert target.place(field, given, np.full(field.size(), theta)).remainder == -np.inf
