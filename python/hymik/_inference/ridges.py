"""The skewed shape of the hyperparameters' posterior, from a few points along each axis.

In standardised coordinates, θ = mode + Mz, the walk along axis j follows the ridge on which the
other coordinates are at their best. That gives a density for the distance u_j, and the ridge's
bend b_j(u_j). The posterior is then modelled as z = u + Σ_j b_j(u_j), with independent u_j.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from hymik._inference.laplace import Laplace, Point
from hymik._inference.search import definite
from hymik._typing import Floats

# The density is cut off where its logarithm has fallen this far. Under a PC prior a precision has
# no finite mean, so the reported means and sds are those of this range.
_DEPTH = 9.0
# A walk goes on to this depth unless the density looks Gaussian, and takes no step that falls
# further than _STEEPEST.
_EXPLORED = 6.0
_STEEPEST = 8.0
_MOST_PROBES = 12
_GRID = 1025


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


class Ridge:
    """One axis, tabulated on a fine grid."""

    def __init__(self, knots: list[Knot]) -> None:
        self.knots = knots
        self._at = np.array([knot.distance for knot in knots])
        ends = [_tail(knots[1], knots[0]), _tail(knots[-2], knots[-1])]
        self._end_curvatures = [curvature for curvature, _ in ends]
        coarse = np.linspace(ends[0][1], ends[1][1], _GRID)
        inside = np.flatnonzero(self.height(coarse) > -_DEPTH)
        self.grid = np.linspace(coarse[inside[0]], coarse[inside[-1]], _GRID)
        density = np.exp(self.height(self.grid))
        self.log_integral = math.log(density.sum() * (self.grid[1] - self.grid[0]))
        self.masses = density / density.sum()
        self._below = np.cumsum(self.masses) - self.masses / 2

    def height(self, u: Floats) -> Floats:
        """Cubic Hermite pieces between the knots, and parabolas beyond them."""
        at = self._at
        heights, slopes = np.array([(knot.height, knot.slope) for knot in self.knots]).T
        left = np.clip(np.searchsorted(at, u) - 1, 0, len(at) - 2)
        width = at[left + 1] - at[left]
        t = np.clip((u - at[left]) / width, 0, 1)
        result = heights[left] + (heights[left + 1] - heights[left]) * t * t * (3 - 2 * t)
        result += width * t * (1 - t) * (slopes[left] * (1 - t) - slopes[left + 1] * t)
        beyond = (np.minimum(u - at[0], 0), np.maximum(u - at[-1], 0))
        for gap, slope, curvature in zip(
            beyond, slopes[[0, -1]], self._end_curvatures, strict=True
        ):
            result += gap * (slope + gap * curvature / 2)
        return result

    def bend(self, u: Floats) -> Floats:
        """(len(u), axes). It is quadratic at the mode, and straight beyond the last knots."""
        knots = [knot for knot in self.knots if knot.distance]
        at = np.array([knot.distance for knot in knots])
        scaled = np.array([knot.bend for knot in knots]) / at[:, None] ** 2
        near = np.clip(u, self._at[0], self._at[-1])
        reach = near * (near + 1.5 * (u - near))
        return np.column_stack([np.interp(near, at, column) * reach for column in scaled.T])

    def distance(self, score: Floats) -> Floats:
        """The quantile that matches a standard normal score."""
        return np.interp(ndtr(score), self._below, self.grid)

    def score(self, u: Floats) -> Floats:
        return ndtri(np.interp(u, self.grid, self._below))


def _tail(inner: Knot, end: Knot) -> tuple[float, float]:
    """The curvature with which to continue past `end`, and where that has fallen far enough."""
    width = end.distance - inner.distance
    secant = (end.height - inner.height) / width
    curvature = min((4 * end.slope + 2 * inner.slope - 6 * secant) / width, -1e-3)
    fall, outward = _DEPTH + end.height, end.slope * math.copysign(1, width)
    if fall <= 0 or outward >= 0:
        return curvature, end.distance
    gap = 2 * fall / (math.sqrt(outward**2 - 2 * curvature * fall) - outward)
    return curvature, end.distance + math.copysign(gap, width)


def standardise(curvature: Floats) -> Floats:
    """M with MM' = curvature⁻¹, whose axes stay as close as can be to the hyperparameters' own."""
    covariance = np.linalg.inv(curvature)
    sds = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(sds, sds))
    return sds[:, None] * (vectors * np.sqrt(values) @ vectors.T)


def walk(
    laplace: Laplace, mode: Point, axes: Floats, axis: int, first: float, restart: bool
) -> list[Knot]:
    """The knots along one half-axis, from the mode outwards, starting at the distance `first`."""
    zero = np.zeros(len(axes))
    knots = [Knot(0.0, 0.0, float(axes[:, axis] @ mode.gradient), zero, mode, zero, 0.0)]
    # A flat posterior has a huge sd, so steps are also limited on the hyperparameters' own scale.
    longest = 4 / float(np.abs(axes[:, axis]).max())
    step = math.copysign(min(abs(first), longest), first)
    for _ in range(_MOST_PROBES):
        last = knots[-1]
        z = last.bend.copy()
        if len(knots) > 1:
            z += (last.bend - knots[-2].bend) * step / (last.distance - knots[-2].distance)
        z[axis] = last.distance + step
        point = laplace.attempt(mode.theta + axes @ z, last.point)
        if restart and point is not None and point.value > mode.value + 0.05:
            raise HigherPoint(point)
        if point is None or point.value - mode.value < last.height - _STEEPEST:
            step /= 2
            continue
        knots.append(knot := _knot(knots, point, z, axes, axis))

        fall = -knot.slope * math.copysign(1, first)
        gaussian = abs(knot.distance) > 1.5 and abs(knot.slope / knot.distance + 1) < 0.2
        if fall > 0 and (knot.height < -_EXPLORED or (gaussian and len(knots) == 2)):
            break
        wanted = min(4.0, _EXPLORED + 0.5 + knot.height) / max(fall, 1e-9)
        step = math.copysign(min(max(wanted, 0.2 * abs(step)), 2 * abs(step), 1.5 * longest), first)
    return knots


def _knot(earlier: list[Knot], point: Point, z: Floats, axes: Floats, axis: int) -> Knot:
    """The ridge beside `point`, by one Newton step across the axis."""
    mode, last = earlier[0].point, earlier[-1]
    others = np.arange(len(z)) != axis
    across = axes[:, others]
    # The curvature across is the identity at the mode, and changes as the information does.
    values, vectors = np.linalg.eigh(across.T @ definite(mode.information) @ across)
    whiten = vectors / np.sqrt(values) @ vectors.T
    values, vectors = np.linalg.eigh(whiten @ across.T @ point.information @ across @ whiten)
    values = np.clip(values, 0.25, 4)

    gradient = across.T @ (point.gradient - mode.gradient)
    shift = vectors / values @ vectors.T @ gradient
    shift /= max(1.0, float(np.linalg.norm(shift)) / 1.5)
    bend = np.zeros(len(z))
    bend[others] = z[others] + shift
    step = z[axis] - last.distance
    tangent = (bend - last.bend)[others] / step * (2 if len(earlier) == 1 else 1)
    height = point.value - mode.value + shift @ gradient / 2
    slope = axes[:, axis] @ point.gradient + tangent @ gradient

    # A wider ridge holds more mass. Up to the first knot, the other ridges' bends allow for that.
    width = -float(np.log(values).sum()) / 2
    if len(earlier) > 1:
        height += width - earlier[1].log_width
        slope += (width - last.log_width) / step
    return Knot(z[axis], float(height), float(slope), bend, point, z, width)
