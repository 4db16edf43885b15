"""The slopes that trajectories follow in the core, against the families' own."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from hymik import _core
from hymik._model.families import FAMILIES, Intervals, KnownVariance, Likelihood
from hymik._routes.mcmc.stand_in import StandIn
from support.tolerance import assert_close

COUNTS = np.array([0, 0, 0, 1, 1, 2, 3, 7, 30, 0, 400, 9000.0])
SIZES = np.array([1, 5, 60, 1, 9, 4, 3, 20, 50, 2, 1000, 20000.0])
KINDS = {name: kind(COUNTS, SIZES) for name, kind in FAMILIES.items()} | {
    "known_variance": KnownVariance(COUNTS, SIZES),
    "suppressed": Intervals(FAMILIES["poisson"], COUNTS, COUNTS + 4, SIZES),
    "suppressed_hurdle": Intervals(FAMILIES["hurdle_negative_binomial"], COUNTS, COUNTS + 4, SIZES),
}
LOGISTIC = ("poisson", "negative_binomial", "binomial")


def stand_in(kind, predictors=12):
    likelihood = Likelihood(KINDS[kind], np.arange(12) % predictors, predictors)
    typical = np.array([0.7, -0.9])[: len(likelihood.family.hyperparameters)]
    return StandIn(likelihood, typical, np.linspace(-1, -0.5, predictors))


def slopes_at(found, own):
    return found.slopes(found.local(own))


@pytest.mark.parametrize("kind", [*LOGISTIC, "gaussian", "known_variance"])
def test_logistic_and_straight_slopes_are_exact_at_any_hyperparameters(kind):
    found, rng = stand_in(kind, 6), np.random.default_rng(2)
    own, eta = rng.normal(size=len(found.typical)), rng.normal(0, 3, 6)
    slopes = slopes_at(found, own)
    assert_close(slopes(eta), found.likelihood.derivatives(eta, own)[0], rtol=1e-8, atol=1e-8)
    assert isinstance(slopes, _core.LogisticSlopes) == (kind in LOGISTIC)


@pytest.mark.parametrize(("shift", "limit"), [(0, 0.01), (0.9, 0.06), (-3.2, 0.06)])
@pytest.mark.parametrize("predictors", [12, 4])
@pytest.mark.parametrize("kind", KINDS)
def test_slopes_add_up_to_the_likelihood(kind, predictors, shift, limit):
    """What they miss of it is a trajectory's error in the energy. The hyperparameters are at a
    node of the lattice, or between nodes."""
    found = stand_in(kind, predictors)
    own = found.typical + shift * np.array([1, 0.6])[: len(found.typical)]
    slopes, likelihood = slopes_at(found, own), found.likelihood
    tangent, weights = likelihood.derivatives(found.centres, own)
    for side in (-2, 2):
        gaps = np.linspace(0, side, 401)[:, None] / np.sqrt(1 + np.abs(weights))
        values = likelihood.log_densities(found.centres + gaps[[0, -1]], own)
        rise = trapezoid([slopes(found.centres + gap) for gap in gaps], gaps, axis=0)
        depth = np.abs(values[1] - values[0] - tangent * gaps[-1])
        assert_close((rise - (values[1] - values[0])) / (1 + depth), 0, atol=limit)


@pytest.mark.parametrize("kind", ["suppressed", "zero_inflated_poisson", "hurdle_poisson"])
def test_tables_find_a_wall_or_a_step_far_from_the_centre(kind):
    """As for a category without a case, whose predictor roams its prior."""
    found = stand_in(kind)
    found = StandIn(found.likelihood, found.typical, found.centres - 30)
    least = 1 if "hurdle" in kind else 0
    slopes, rows = slopes_at(found, found.typical), np.equal(COUNTS, least)
    for log_mean in np.linspace(-60, 2.5, 251):
        eta = log_mean - np.log(SIZES)
        expected = found.likelihood.derivatives(eta, found.typical)[0]
        assert_close(slopes(eta)[rows], expected[rows], rtol=0.05, atol=0.03)


def test_slopes_do_not_depend_on_what_was_asked_before():
    first, second = (stand_in("zero_inflated_negative_binomial") for _ in range(2))
    for own in np.random.default_rng(0).normal(size=(5, 2)):
        slopes_at(first, own)
    own, eta = np.array([0.2, 0.1]), first.centres + 1
    assert np.array_equal(slopes_at(first, own)(eta), slopes_at(second, own)(eta))


def test_a_table_holds_a_quintic_and_goes_on_as_a_parabola_that_never_turns_up():
    curve, at = np.polynomial.Polynomial([1, -2, 0.5, 3, -1, -0.4]), np.array([-1, 0.3, 2])
    slope, bend = curve.deriv(), curve.deriv(2)
    knots = np.column_stack([at, curve(at), slope(at), -bend(at)])
    slopes = _core.TabulatedSlopes([_core.Table([3], knots)], [1.0], np.zeros((3, 1)))
    inside = np.linspace(-1, 2, 13)
    assert_close([slopes(np.array([eta]))[0] for eta in inside], slope(inside))
    assert_close(slopes(np.array([5.0])), slope(2) + 3 * bend(2))
    knots[0, 3] = -1
    slopes = _core.TabulatedSlopes([_core.Table([3], knots)], [1.0], np.zeros((3, 1)))
    assert_close(slopes(np.array([-9.0])), slope(-1))
    assert np.isnan(slopes(np.array([np.nan]))).all()


def test_the_core_refuses_tables_that_do_not_fit():
    knots, line = np.arange(8.0).reshape(2, 4), np.zeros((3, 1))
    table = _core.Table([2], knots)
    for call, message in [
        (lambda: _core.Table([2, 0], knots), "needs a knot"),
        (lambda: _core.Table([3], knots), "each knot needs"),
        (lambda: _core.Table([2], knots[::-1].copy()), "must rise"),
        (lambda: _core.TabulatedSlopes([table], [], line), "needs a share"),
        (lambda: _core.TabulatedSlopes([None], [1.0], line), "every predictor"),
        (lambda: _core.TabulatedSlopes([table], [1.0], np.zeros((3, 2))), "every predictor"),
        (lambda: _core.TabulatedSlopes([table], [1.0], line)(np.zeros(2)), "one value for each"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
