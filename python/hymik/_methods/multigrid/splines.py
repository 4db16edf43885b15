"""Curves over the times 0 … T − 1: discrete splines, and the knots to put them on.

A spline of degree d is a sequence whose differences of order d + 1 vanish except at its knots.
Where d + 2 knots follow one another, it can take any value at the first of them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical
from hymik._base.typing import Floats, Integers, Sparse


class Gaps(NamedTuple):
    """Between knots, on the way out from a stretch of time."""

    first: float
    ratio: float


def basis(knots: Integers, times: int, degree: int) -> Floats:
    """One B-spline (times, knots) for each knot. All are zero before the first."""
    ends = np.concatenate([knots, times + np.arange(degree + 1)])
    steps = np.arange(times + degree)[:, None]
    curves = 1.0 * ((ends[:-1] <= steps) & (steps < ends[1:]))
    for order in range(1, degree + 1):
        rising = np.cumsum(curves / curves.sum(axis=0), axis=0)
        curves = (rising[:, :-1] - rising[:, 1:]) * (steps < ends[order + 1 :] - order)
    return curves[:times]


def whole(knots: Integers, times: int, degree: int) -> Integers:
    """The knots that lie among the times, and those at the start that give the polynomials."""
    knots = np.union1d(knots, np.arange(degree + 1))
    return knots[(knots >= 0) & (knots < times)]


def even(times: int, count: int, degree: int) -> Integers:
    """About `count` knots in all, evenly spread."""
    spread = np.linspace(degree, times, max(count - degree, 1) + 1)[:-1]
    return whole(np.rint(spread).astype(np.int64), times, degree)


def graded(start: int, stop: int, times: int, degree: int, gaps: Gaps) -> Integers:
    """Knots that leave the times in [start, stop) free, and thin out beyond them."""
    before, after = _distances(start - degree, gaps), _distances(times - stop - degree, gaps)
    inside = np.arange(start, stop + degree + 1)
    return whole(np.concatenate([start - before, inside, inside[-1] + after]), times, degree)


def _distances(room: int, gaps: Gaps) -> Integers:
    """A last knot close to the end would add little, and is left out."""
    found, gap = [0], gaps.first
    while found[-1] + 1.4 * gap < room:
        found.append(found[-1] + round(gap))
        gap *= gaps.ratio
    return np.array(found[1:], dtype=np.int64)


def quadrature(knots: Integers, times: int, degree: int) -> tuple[Integers, Sparse]:
    """A few times, and the matrix (those, times) that moves weights onto them.

    Between two knots a product of splines is a polynomial, so its weighted sum stays the same.
    """
    nodes, blocks = [], []
    for start, stop in zip(knots, [*knots[1:], times], strict=True):
        length = stop - start
        own = np.arange(length)
        if length > 2 * degree + 1:
            spare, ranks = length - 1 - 2 * degree, np.arange(2 * degree + 1)
            own = ranks + np.rint(spare * np.sin(np.pi * ranks / (4 * degree)) ** 2).astype(int)
        gaps = (own[:, None] - own + np.eye(len(own)))[:, :, None]
        ratios = (np.arange(length) - own[:, None]) / gaps
        ratios[np.diag_indices(len(own))] = 1
        nodes.append(start + own)
        blocks.append(ratios.prod(axis=1))
    moves = canonical(sparse.block_diag([np.zeros((0, knots[0])), *blocks]))
    return np.concatenate(nodes), moves


def prolongations(times: int, band: int, least: int) -> list[Sparse]:
    """From each coarser level in time to the one before it, until one has about `least` planes.

    Linear interpolation keeps three bands, and quadratic B-splines keep five.
    """
    found = []
    while times > max(least, 6):
        left, odd = np.divmod(np.arange(times), 2)
        share = odd / 2 + 0.25 * (band > 1)
        where = (np.tile(np.arange(times), 2), np.append(left, left + 1))
        matrix = canonical(sparse.coo_array((np.append(1 - share, share), where)))
        matrix.eliminate_zeros()
        found.append(canonical(matrix[:, : matrix.indices.max() + 1]))
        times = found[-1].shape[1]
    return found
