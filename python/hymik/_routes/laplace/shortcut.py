"""Integration for large problems, with a few exact points and estimates between; see probes.py."""

import numpy as np

from hymik._base.progress import Progress
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace import ccd
from hymik._routes.laplace.explore import explore
from hymik._routes.laplace.laplace import Mixture, Point
from hymik._routes.laplace.probes import Probed
from hymik._routes.laplace.search import climb, definite
from hymik._routes.laplace.shape import Shape

NAME = "probed"
# A factorisation must take at least these flops, in all and for each stored entry, before solves
# are the cheaper way.
LEAST_FLOPS = 3e9
LEAST_INTENSITY = 300
# The most that estimates may change a predictor's variance in all; their error is a part of that.
# A weak effect's variance just follows its precision, which is estimated without error, so effects
# are allowed twice as much.
_DRIFT = 0.012
# An exact point serves as the mode once the step that is left, in θ, is shorter than this.
_LAST_STEP = 0.012
# An estimate of L that an exact point contradicts by more than this discredits the others.
_DISAGREEMENT = 0.3
# A hyperparameter that is wide and shapes its term, such as the precision of an interaction that
# may be absent, needs the whole CCD. The limit is on its sd times the share that its prior decides.
_VAGUEST = 0.35
_MOST_ANCHORS = 6


def pays(problem: Problem, latent: Latent) -> bool:
    # The probes compare logarithms of weights and coefficients, on a design that stands still.
    if not problem.responses.concave or any(t.signed or t.shared for t in problem.terms):
        return False
    flops, entries = latent.size
    return flops >= max(LEAST_FLOPS, LEAST_INTENSITY * entries)


def approach(laplace: Probed, point: Point) -> Point:
    """Climb on estimates, and check with an exact point, until the two are close."""
    for _ in range(_MOST_ANCHORS):
        point, step = climb(laplace, point, tolerance=0.7)
        if point.drift is None and np.abs(step).max() < _LAST_STEP:
            break
        try:
            point = laplace.exact_at(point.theta + step, point)
        except (np.linalg.LinAlgError, ArithmeticError):
            break
    return point


def integrate(laplace: Probed, mode: Point, progress: Progress) -> tuple[Shape, Mixture] | None:
    """The shape and the mixture, or None if the estimates are not to be trusted."""
    sds = np.sqrt(np.diag(np.linalg.inv(definite(mode.information))))
    if np.max(sds * (1 - mode.determined)) > _VAGUEST:
        return None
    try:
        shape, doubts = explore(laplace, mode, 0.1, progress)
        progress.stage("integration")
        mixture = None if doubts else _mix(laplace, shape)
    except (np.linalg.LinAlgError, ArithmeticError):
        return None
    return None if mixture is None else (shape, mixture)


def _mix(laplace: Probed, shape: Shape) -> Mixture | None:
    """The centre and the axial points of the CCD.

    Where estimates would move the variances too far, the worst axis is made exact.
    """
    points, weights, evidence = ccd.integrate(laplace, shape, axial_only=True)
    if len(points) < 2 * len(shape.ridges) + 1:
        return None
    groups = [[0], *([j, j + 1] for j in range(1, len(points), 2))]
    drifts = {
        index: sum(weights[i] * drift for i in group if (drift := points[i].drift) is not None)
        for index, group in enumerate(groups)
    }
    limits = np.where(np.arange(len(points[0].variances)) < laplace.rows, _DRIFT, 2 * _DRIFT)
    while np.max(np.abs(sum(drifts.values())) / limits) > 1:
        worst = max(drifts, key=lambda index: np.max(np.abs(drifts[index]) / limits))
        del drifts[worst]
        for i in groups[worst]:
            if points[i].drift is not None:
                exact = laplace.exact_at(points[i].theta, points[i])
                if not exact.converged or abs(exact.value - points[i].value) > _DISAGREEMENT:
                    return None
                points[i] = exact
    # A point's own estimate is noisier than the mixture's, and must not turn negative.
    if any(point.drift is not None and point.drift.min() < -0.9 for point in points):
        return None
    return points, weights, evidence
