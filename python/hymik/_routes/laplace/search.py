"""The mode of the hyperparameters' posterior, and the curvature there."""

from itertools import pairwise

import numpy as np

from hymik._base.typing import Booleans, Floats
from hymik._routes.laplace.laplace import Laplace, Point

_MOST_STEPS = 100
_LONGEST_STEP = 3.0
# The least curvature that is believed: a posterior sd of 10 on the internal scale.
_FLATTEST = 0.01


def find_mode(
    laplace: Laplace, point: Point, tolerance: float, sharp: float = -np.inf
) -> tuple[Point, Floats, bool]:
    """Climb from `point` until the mode is within `tolerance` posterior sds.

    Returns the mode, −∇²L there, and whether it got that close. A stand-in for that curvature
    will do for the hyperparameters whose `vagueness` is below `sharp`.
    """
    history: list[Point] = []
    measured, curvature = None, _guided_curvature(point, history)
    for count in range(_MOST_STEPS):
        step = np.linalg.solve(curvature, point.gradient)
        close = step @ point.gradient < tolerance**2
        moved = np.inf if measured is None else _length(point.theta - measured.theta, curvature)
        trusted = moved < 2 * laplace.resolution
        if close and (trusted or vagueness(point) < sharp):
            return point, curvature, True
        # A slow search has been misled by the stand-in, so it too measures the curvature.
        ahead = (
            None if close or (count % 8 == 7 and not trusted) else _advance(laplace, point, step)
        )
        if ahead is None:
            if measured is point:
                return point, curvature, bool(step @ point.gradient < 0.1**2)
            wanted = ~(close & (_vagueness(point) < sharp))
            measured, curvature = point, _measured_curvature(laplace, point, curvature, wanted)
            continue
        history.append(point)
        point = ahead
        if measured is None:
            curvature = _guided_curvature(point, history)
        else:
            curvature = _secant_update(curvature, history[-1], point)
    return point, curvature, False


def climb(laplace: Laplace, point: Point, tolerance: float) -> tuple[Point, Floats]:
    """Get roughly to the mode, without measuring the curvature. Returns the step that is left."""
    history: list[Point] = []
    for _ in range(_MOST_STEPS // 10):
        step = np.linalg.solve(_guided_curvature(point, history), point.gradient)
        # The stand-in curvature is good enough to finish a step that is short in either sense.
        if step @ point.gradient < tolerance**2 or np.abs(step).max() < 0.02:
            return point, np.clip(step, -1, 1)
        if (ahead := _advance(laplace, point, step)) is None:
            break
        history.append(point)
        point = ahead
    return point, np.zeros(len(step))


def vagueness(point: Point) -> float:
    return float(np.max(_vagueness(point)))


def _vagueness(point: Point) -> Floats:
    """How much each hyperparameter's spread can change the effects: the product of its sd and the
    share of its term that the prior decides."""
    sds = np.sqrt(np.diag(np.linalg.inv(definite(point.information))))
    return sds * (1 - point.determined)


def _length(step: Floats, curvature: Floats) -> float:
    return float(np.sqrt(step @ curvature @ step))


def _advance(laplace: Laplace, point: Point, step: Floats) -> Point | None:
    """A higher point along `step`, if there is one."""
    clipped = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    if clipped @ point.gradient > 0:
        step = clipped
    step = step * min(1, _LONGEST_STEP / np.abs(step).max())
    for _ in range(6):
        ahead, slope = laplace.attempt(point.theta + step, point), float(step @ point.gradient)
        if ahead is not None and ahead.value > point.value - laplace.slack:
            return ahead
        loss = np.inf if ahead is None else point.value - ahead.value
        step = step * max(0.2, slope / (2 * (slope + loss)))
    return None


def _guided_curvature(point: Point, history: list[Point]) -> Floats:
    """The average information, bent to agree with the last gradients."""
    curvature = definite(point.information)
    # Below its mode, a precision's L is closer to quadratic in the variance than in θ. So each
    # curvature is set to make Newton's step Fisher's scoring step for the variance, within a
    # limit. Near the mode this changes nothing.
    newton = np.maximum(point.gradient / np.diag(curvature), 1e-6)
    expected = 1 + np.clip(point.determined, 0, 1) * newton
    scoring = -np.log(np.maximum(1 - newton / expected, (1 + newton) ** -2))
    root = np.sqrt(newton / scoring)
    curvature = curvature * np.outer(root, root)
    recent = [*history[-len(point.theta) :], point]
    for before, after in pairwise(recent):
        # A step that has just passed the mode is believed however long, lest the next one do too.
        step = after.theta - before.theta
        passed = after is point and step @ after.gradient < 0 < step @ before.gradient
        if passed or np.abs(before.theta - point.theta).max() < 1:
            curvature = _secant_update(curvature, before, after)
    return curvature


def _secant_update(curvature: Floats, before: Point, after: Point) -> Floats:
    """BFGS, with Powell's damping to stay positive definite."""
    step, change = after.theta - before.theta, before.gradient - after.gradient
    image = curvature @ step
    expected = step @ image
    if expected < 1e-6:  # the gradients' own error would decide
        return curvature
    if step @ change < 0.2 * expected:
        share = 0.8 * expected / (expected - step @ change)
        change = share * change + (1 - share) * image
    return (
        curvature + np.outer(change, change) / (step @ change) - np.outer(image, image) / expected
    )


def _measured_curvature(laplace: Laplace, point: Point, guess: Floats, wanted: Booleans) -> Floats:
    """−∇²L by differences of the gradient, along the `wanted` hyperparameters."""
    sds = np.diag(guess) ** -0.5
    steps = laplace.resolution * np.minimum(sds, 1)
    moves, rows = np.diag(steps)[wanted], guess.copy()
    besides = laplace.each(lambda one, move: one.attempt(point.theta + move, point), moves)
    for j, beside in zip(np.flatnonzero(wanted), besides, strict=True):
        if beside is not None:
            rows[j] = (point.gradient - beside.gradient) / steps[j]
    # Of two estimates of an entry, the one from the sharper hyperparameter's step is the better.
    weights = np.repeat(np.where(wanted, sds**-2, 1e-100)[:, None], len(sds), axis=1)
    weighted = weights * rows
    return definite((weighted + weighted.T) / (weights + weights.T))


def definite(matrix: Floats) -> Floats:
    """The nearest thing to `matrix` that can serve as a curvature."""
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return vectors * np.maximum(np.abs(values), _FLATTEST) @ vectors.T
