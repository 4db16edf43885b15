"""A walk away from the mode along one axis, on the ridge where the others are at their best."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hymik._base.typing import Floats
from hymik._routes.laplace.chart import Chart
from hymik._routes.laplace.laplace import Laplace, Point
from hymik._routes.laplace.search import definite

# A walk goes on to this depth unless the density looks Gaussian, and takes no step that falls
# further than _STEEPEST.
_EXPLORED = 6.0
_STEEPEST = 8.0
_MOST_PROBES = 12
# A point further from the ridge than this, in sds, is moved towards it, at most _MOST_MOVES times.
_NEAR = 1.2
_MOST_MOVES = 4


class HigherPoint(Exception):
    """A walk found a point above the supposed mode."""

    def __init__(self, point: Point) -> None:
        self.point = point


@dataclass(frozen=True)
class Knot:
    """The ridge at one distance: log density relative to the mode, slope and bend."""

    distance: float
    height: float
    slope: float
    bend: Floats
    point: Point
    z: Floats  # of the point, which lies a little off the ridge
    log_width: float  # across the ridge, relative to the mode
    miss: float  # how far the point is from the ridge, in sds


def walk(
    laplace: Laplace, mode: Point, chart: Chart, axis: int, first: float, restart: bool
) -> list[Knot]:
    """The knots along one half-axis, from the mode outwards, starting at the distance `first`.

    With `restart`, a point above the mode raises `HigherPoint`.
    """
    zero = np.zeros(len(mode.theta))
    knots = [Knot(0.0, 0.0, float(chart.axes[:, axis] @ mode.gradient), zero, mode, zero, 0, 0)]
    # A flat posterior has a huge sd, so steps are also limited on the hyperparameters' own scale.
    longest = 4 / float(np.abs(chart.axes[:, axis]).max())
    step = math.copysign(min(abs(first), longest), first)
    for _ in range(_MOST_PROBES):
        last = knots[-1]
        step *= laplace.stride(last.point, step * chart.axes[:, axis])
        z = last.bend.copy()
        if len(knots) > 1:
            z += (last.bend - knots[-2].bend) * step / (last.distance - knots[-2].distance)
        z[axis] = last.distance + step
        knot = _settle(laplace, knots, z, chart, axis)
        if restart and knot is not None and knot.point.value > mode.value + 0.05:
            raise HigherPoint(knot.point)
        if knot is None or knot.height < last.height - _STEEPEST:
            step /= 2
            continue
        knots.append(knot)

        fall = -knot.slope * math.copysign(1, first)
        # A wide axis may look Gaussian here, and still end in its prior's exponential tail.
        gaussian = (
            1.5 < abs(knot.distance) < longest / 3 and abs(knot.slope / knot.distance + 1) < 0.2
        )
        if fall > 0 and (knot.height < -_EXPLORED or (gaussian and len(knots) == 2)):
            break
        wanted = min(4.0, _EXPLORED + 0.5 + knot.height) / max(fall, 1e-9)
        step = math.copysign(min(max(wanted, 0.2 * abs(step)), 2 * abs(step), 1.5 * longest), first)
    return [knots[0], *(replace(knot, point=knot.point.lightened()) for knot in knots[1:])]


def _settle(
    laplace: Laplace, earlier: list[Knot], z: Floats, chart: Chart, axis: int
) -> Knot | None:
    """The knot at the distance z[axis], or None if the ridge is not found near z."""
    best: Knot | None = None
    for _ in range(1 + _MOST_MOVES):
        point = laplace.attempt(chart.theta(z), (best or earlier[-1]).point)
        if point is None:
            return None
        knot = _knot(earlier, point, z, chart, axis)
        if knot.miss < _NEAR or knot.height < earlier[-1].height - _STEEPEST:
            return knot
        if best is not None and point.value < best.point.value:
            z = (z + best.z) / 2
        else:
            move = np.where(np.arange(len(z)) == axis, 0, knot.bend - z)
            best, z = knot, z + move / max(1.0, float(np.linalg.norm(move)) / 2)
    return None


def _knot(earlier: list[Knot], point: Point, z: Floats, chart: Chart, axis: int) -> Knot:
    """The ridge beside `point`, by one Newton step across the axis."""
    mode, last = earlier[0].point, earlier[-1]
    others = np.arange(len(z)) != axis
    jacobian = chart.jacobian(z)
    across, at_mode = jacobian[:, others], chart.axes[:, others]
    # The curvature across is the identity at the mode, and changes as the information does.
    values, vectors = np.linalg.eigh(at_mode.T @ definite(mode.information) @ at_mode)
    whiten = vectors / np.sqrt(values) @ vectors.T
    values, vectors = np.linalg.eigh(whiten @ across.T @ point.information @ across @ whiten)
    values = np.clip(values, 0.25, 25)

    gradient = across.T @ point.gradient - at_mode.T @ mode.gradient
    shift = vectors / values @ vectors.T @ gradient
    bend = np.zeros(len(z))
    bend[others] = z[others] + shift
    step = z[axis] - last.distance
    tangent = (bend - last.bend)[others] / step * (2 if len(earlier) == 1 else 1)
    height = point.value - mode.value + shift @ gradient / 2
    slope = jacobian[:, axis] @ point.gradient + tangent @ gradient

    # A wider ridge holds more mass. Up to the first knot, the other ridges' bends allow for that.
    width = -float(np.log(values).sum()) / 2
    if len(earlier) > 1:
        height += width - earlier[1].log_width
        slope += (width - last.log_width) / step
    miss = math.sqrt(shift @ gradient)
    return Knot(z[axis], float(height), float(slope), bend, point, z, width, miss)
