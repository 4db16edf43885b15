"""The skewed shape of the hyperparameters' posterior, from a few points along each axis.

In a chart's coordinates z, the walk along axis j follows the ridge on which the
other coordinates are at their best. That gives a density for the distance u_j, and the ridge's
bend b_j(u_j). The posterior is then modelled as z = u + Σ_j b_j(u_j), with independent u_j.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from hymik._base.typing import Floats
from hymik._routes.laplace.walk import Knot

# The density is cut off where its logarithm has fallen this far. Under a PC prior a precision has
# no finite mean, so the reported means and sds are those of this range.
_DEPTH = 9.0
_GRID = 1025


class Ridge:
    """One axis, tabulated on a fine grid."""

    def __init__(self, knots: list[Knot]) -> None:
        self.knots = knots
        self._at = np.array([knot.distance for knot in knots])
        ends = [_tail(knots[1], knots[0]), _tail(knots[-2], knots[-1])]
        self._end_curvatures = [curvature for curvature, _ in ends]
        self._tabulate(ends[0][1], ends[1][1])

    def _tabulate(self, low: float, high: float) -> None:
        heights = self.height(coarse := np.linspace(low, high, _GRID))
        inside = np.flatnonzero(heights > heights.max() - _DEPTH)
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
