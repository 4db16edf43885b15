"""Which points of an iterated fit are measured, and how large its errors then are."""

from dataclasses import replace

import numpy as np

from hymik._base.progress import Progress
from hymik._base.typing import Floats
from hymik._methods.multigrid.planes import WIDTH
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.evaluator import Estimate, Iterated
from hymik._routes.laplace.laplace import Point
from hymik._routes.laplace.search import climb, definite
from hymik._routes.laplace.start import Guess

# The most error that estimates may bring to the mixture's variances: over the predictors, in any
# one of them, and over any term's effects.
_TYPICAL, _WORST, _EFFECTS = 0.005, 0.025, 0.02
# Beyond these standard errors the fit warns: of the predictors' sds, of any one's, of any effect's,
# and of the log marginal likelihood for each row.
_LIMITS = {"predictor_sd": 0.005, "predictor_sd_worst": 0.02, "effect_sd_worst": 0.06}
_EVIDENCE, _ANY_EVIDENCE = 1e-4, 0.5
_MOST_CLIMBS, _LEAST_GROWTH = 6, 1e-4
# A hyperparameter is vague if its sd, times the share of its term that the prior decides, is above
# this. The estimates must then reach far, so they get more draws: at most so many batches, and as
# many as hold so many effects. Small problems get more draws in any case.
_VAGUE, _MOST_BATCHES, _EFFECTS_IF_VAGUE, _EFFECTS_ALWAYS = 0.25, 8, 500_000, 30_000


def anchor(
    problem: Problem, laplace: Iterated, progress: Progress, start: Guess | None = None
) -> Point:
    """A measured point close to the mode."""
    point: Point = laplace.first(start=start)
    theta = point.theta
    if len(theta):
        point, theta = _climbed(laplace, point, 2.0)
        laplace.widen(_batches(problem, point))
        if laplace.measurer.name == "windows":
            point, theta = _climbed(laplace, laplace.calibrated(theta, point), 1.0)
    progress.stage("variances")
    return laplace.measured(theta, point, anchors=True)


def wants_corners(laplace: Iterated) -> bool:
    """Whether θ is so vague, or the problem so small, that the whole CCD is worth its cost."""
    return laplace.probes > _MOST_BATCHES * WIDTH / 2


def _batches(problem: Problem, point: Point) -> int:
    sds = np.sqrt(np.diag(np.linalg.inv(definite(point.information))))
    vague = bool(np.max(sds * (1 - point.determined)) > _VAGUE)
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
    """The points with variances of their own, and the fit's errors.

    Where estimates would blur the mixture's variances, the worst point is measured.
    """
    sizes = [len(problem.predictors), problem.fixed.size, *(t.effects for t in problem.terms)]
    ends = np.cumsum(sizes)[:-1]

    def blur(errors: Floats) -> float:
        predictors, *others = np.split(errors, ends)
        shares = [_rms(predictors) / _TYPICAL, np.abs(predictors).max() / _WORST]
        return float(max(*shares, *(_rms(each) / _EFFECTS for each in others)))

    # Each estimated point takes its variances from a measured one, and has a drift from that.
    known = ((i, p.drift) for i, p in enumerate(points) if isinstance(p, Estimate))
    drifts = {i: drift for i, drift in known if drift is not None}
    sources = {i: (points[i].variances, np.zeros((2, 1), np.float32)) for i in drifts}
    while True:
        parts = {i: weights[i] * (drifts[i][1] - sources[i][1][1]) for i in drifts}
        errors = sum(parts.values(), np.zeros(sum(sizes)))
        if blur(errors) <= 1:
            break
        worst = max(parts, key=lambda i: blur(parts[i]))
        points[worst] = laplace.measured(points[worst].theta, points[worst], anchors=False)
        there = drifts.pop(worst)
        for i, drift in drifts.items():
            if blur(weights[i] * (drift[1] - there[1])) < blur(parts[i]) / 2:
                sources[i] = (points[worst].variances, there)
    for i, drift in drifts.items():
        variances, there = sources[i]
        growth = np.maximum(1 + drift[0], _LEAST_GROWTH) / np.maximum(1 + there[0], _LEAST_GROWTH)
        points[i] = replace(points[i], variances=variances * growth)

    found, predictors = dict(laplace.measurer.errors), errors[: ends[0]] / 2
    found["predictor_sd"] = float(np.hypot(found["predictor_sd"], _rms(predictors)))
    found["predictor_sd_worst"] = max(found["predictor_sd_worst"], float(np.abs(predictors).max()))
    # The draws also blur the shape over which θ is integrated.
    integral = 0.3 * np.sqrt(len(laplace.free) / laplace.probes)
    found["log_marginal_likelihood"] = float(np.hypot(found.pop("logdet") / 2, integral))
    found["hyperparameters"] = laplace.draws**-0.5 if len(laplace.free) else 0.0
    return points, found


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


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64))))
