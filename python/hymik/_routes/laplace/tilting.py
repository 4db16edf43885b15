"""The shape of the hyperparameters' posterior, once L has its next terms.

They have no cheap gradient, so the search and the walks do without them. They are smooth beside L,
so their values at the walks' knots tilt each ridge.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from hymik._base.typing import Floats
from hymik._routes.laplace.laplace import Point
from hymik._routes.laplace.ridges import Ridge
from hymik._routes.laplace.shape import Shape


class Tilted(Ridge):
    def __init__(self, ridge: Ridge, points: list[Point], at_mode: float) -> None:
        """`points` are those of its knots with their gains, of which the mode's is `at_mode`."""
        vars(self).update(vars(ridge))
        pairs, widths = list(zip(ridge.knots, points, strict=True)), np.diff(self._at)
        gains = np.array([point.value - knot.point.value - at_mode for knot, point in pairs])
        slopes = _monotone_slopes(np.diff(gains) / widths, widths)
        self.knots = [
            replace(knot, point=point, height=knot.height + gain, slope=knot.slope + slope)
            for (knot, point), gain, slope in zip(pairs, gains, slopes, strict=True)
        ]
        # On a standard normal, a slope moves the mode by as much.
        self._tabulate(
            ridge.grid[0] + 2 * min(slopes[0], 0), ridge.grid[-1] + 2 * max(slopes[-1], 0)
        )


def _monotone_slopes(secants: Floats, widths: Floats) -> Floats:
    """Those of parabolas through the knots, held where a cubic cannot overshoot."""
    if len(secants) == 1:
        return np.repeat(secants, 2)
    bends = np.diff(secants) / (widths[:-1] + widths[1:])
    inner = secants[:-1] + bends * widths[:-1]
    first, last = secants[0] - bends[0] * widths[0], secants[-1] + bends[-1] * widths[-1]
    before, after = np.r_[secants[0], secants], np.r_[secants, secants[-1]]
    limits = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    return np.sign(before) * np.clip(np.sign(before) * np.r_[first, inner, last], 0, limits)


def knot_points(shape: Shape) -> list[Point]:
    return [knot.point for ridge in shape.ridges for knot in ridge.knots if knot.distance]


def tilted(shape: Shape, mode: Point, others: list[Point]) -> Shape:
    """Given its mode and its `knot_points` with their gains."""
    found, rest, at_mode = copy(shape), iter(others), mode.value - shape.mode.value
    found.mode = mode
    found.ridges = [
        Tilted(ridge, [next(rest) if knot.distance else mode for knot in ridge.knots], at_mode)
        for ridge in shape.ridges
    ]
    return found
