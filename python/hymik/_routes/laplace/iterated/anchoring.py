"""Which points of an iterated fit are measured, and how large its errors then are."""

import numpy as np

from hymik._base.progress import Progress
from hymik._base.typing import Floats
from hymik._methods.multigrid.design import WIDTH
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.borrowing import borrow
from hymik._routes.laplace.iterated.evaluator import Iterated
from hymik._routes.laplace.laplace import Point
from hymik._routes.laplace.search import climb, vagueness
from hymik._routes.laplace.start import Guess

# Beyond these standard errors the fit warns: of the predictors' sds, of any one's, of any effect's,
# and of the log marginal likelihood for each row.
_LIMITS = {"predictor_sd": 0.005, "predictor_sd_worst": 0.02, "effect_sd_worst": 0.06}
_EVIDENCE, _ANY_EVIDENCE = 1e-4, 0.5
# The relative error of an effect's share in series.py, where it comes from draws.
_SHARES_ERROR = 0.15
_MOST_CLIMBS = 6
# Above this vagueness the estimates must reach far, so they get more draws: at most so many
# batches, and as many as hold so many effects. Small problems get more draws in any case.
_VAGUE, _MOST_BATCHES, _EFFECTS_IF_VAGUE, _EFFECTS_ALWAYS = 0.25, 8, 500_000, 30_000


def anchor(
    problem: Problem, laplace: Iterated, progress: Progress, start: Guess | None = None
) -> Point:
    """A measured point close to the mode."""
    point: Point = laplace.first(start=start)
    theta = point.theta
    if len(theta):
        point, theta = _climbed(laplace, point, 2.0)
        vague = vagueness(point) > _VAGUE
        laplace.widen(_batches(problem, vague))
        if laplace.measurer.name == "windows":
            point, theta = _climbed(laplace, laplace.calibrated(theta, point, vague), 1.0)
    progress.stage("variances")
    return laplace.measured(theta, point, anchors=True)


def wants_corners(laplace: Iterated) -> bool:
    """Whether θ is so vague, or the problem so small, that the whole CCD is worth its cost."""
    return laplace.probes > _MOST_BATCHES * WIDTH / 2


def _batches(problem: Problem, vague: bool) -> int:
    effects = sum(term.effects for term in problem.terms)
    affordable = (_EFFECTS_IF_VAGUE if vague else _EFFECTS_ALWAYS) // effects
    return min(max(affordable, 1 + vague), _MOST_BATCHES)


def _climbed(laplace: Iterated, point: Point, tolerance: float) -> tuple[Point, Floats]:
    for _ in range(_MOST_CLIMBS):
        start, (point, step) = point, climb(laplace, point, tolerance)
        if step.any() or point is start:
            break
    return point, point.theta + step


def settle(
    problem: Problem, laplace: Iterated, points: list[Point], weights: Floats
) -> tuple[list[Point], dict[str, float]]:
    """The points with variances of their own, and the fit's errors."""
    points, borrowed = borrow(problem, laplace, points, weights)
    laplace.measurer.release()
    found = dict(laplace.measurer.errors)
    found["hyperparameters"] = laplace.draws**-0.5 if len(laplace.free) else 0.0
    spread = _spread(points, weights, len(problem.predictors))
    predictors = np.hypot(borrowed, found["hyperparameters"] * spread) / 2
    found["predictor_sd"] = float(np.hypot(found["predictor_sd"], np.sqrt(np.mean(predictors**2))))
    found["predictor_sd_worst"] = max(found["predictor_sd_worst"], float(predictors.max()))
    # The draws also blur the shape over which θ is integrated.
    integral = 0.3 * np.sqrt(len(laplace.free) / laplace.probes)
    found["log_marginal_likelihood"] = float(np.hypot(found.pop("logdet") / 2, integral))
    return points, found


def _spread(points: list[Point], weights: Floats, rows: int) -> Floats:
    """The relative sd over θ of each predictor's variance, and so the most by which an error of one
    sd in θ can change it."""
    mean, square = np.zeros((2, rows))
    for point, weight in zip(points, weights, strict=True):
        mean += weight * point.variances[:rows]
        square += weight * point.variances[:rows] ** 2
    return np.sqrt(np.maximum(square / np.maximum(mean**2, 1e-300) - 1, 0))


def widening_error(widenings: Floats) -> float:
    """The largest that the shares bring to an sd. A widening is tanh(g), with g in proportion to
    its share."""
    sizes = np.minimum(np.abs(widenings), 0.999)
    return _SHARES_ERROR * float(np.max(np.arctanh(sizes) * (1 - sizes**2), initial=0)) / 2


def doubts(problem: Problem, errors: dict[str, float]) -> list[str]:
    found = [
        f"the multigrid's {name.replace('_', ' ')} has an error of {errors[name]:.1%}"
        for name, limit in _LIMITS.items()
        if errors[name] > limit
    ]
    error = errors["log_marginal_likelihood"]
    if error > max(_EVIDENCE * len(problem.responses.response), _ANY_EVIDENCE):
        found.append(f"the multigrid's log marginal likelihood has an error of {error:.3g}")
    return found
