"""Any family's slopes, in the tables that the core follows; see cpp/include/hymik/slopes.hpp.

There is a table for each node of a lattice in the family's θ, made when a chain first comes near.
It depends on its node alone, so the slopes at a θ are the same whenever they are asked for.
"""

from __future__ import annotations

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.typing import Booleans, Floats
from hymik._model.families import Likelihood

_SPACING = 0.7  # of the lattice
_KEPT = 1 << 18  # nodes times predictors, of about 600 bytes each
_FIRST = np.array([-256, -16, -2, 0, 2, 16, 256.0])  # knots about a centre, in the family's unit
_MOST_KNOTS = 48
# No chain goes where ℓ is so far below its tangent at the centre.
_DEPTH = 50.0
# What a cubic's integral may miss of ℓ between two knots, as a root sum of squares over the
# predictors. The quintic, which misses nothing from knot to knot, is far closer in between.
_MISS = 0.1


class _Node(NamedTuple):
    table: _core.Table
    at_centres: Floats  # ℓ′ and −ℓ″


class Tables:
    def __init__(self, likelihood: Likelihood, centres: Floats, typical: Floats) -> None:
        self._typical, most = typical, max(3 ** len(typical), _KEPT // len(centres))
        self._node = lru_cache(most)(partial(_node, likelihood, centres, typical))

    def slopes(self, own: Floats, tangent: Floats) -> _core.TabulatedSlopes:
        """Those of the nodes around `own`, and a line that makes them exact at the centres, where
        they have the `tangent` (centre, ℓ′, −ℓ″)."""
        line, tables = tangent.copy(), []
        shares = _simplex(((own - self._typical) / _SPACING).tolist())
        for index, share in shares.items():
            node = self._node(index)
            line[1:] -= share * node.at_centres
            tables.append(node.table)
        return _core.TabulatedSlopes(tables, list(shares.values()), line)


def _node(
    likelihood: Likelihood, centres: Floats, typical: Floats, index: tuple[int, ...]
) -> _Node:
    own = typical + _SPACING * np.array(index)
    with np.errstate(all="ignore"):
        knots, kept = _knots(likelihood, centres, own)
    table = _core.Table(kept.sum(axis=0), knots.T[kept.T])
    return _Node(table, np.array(likelihood.derivatives(centres, own)))


def _simplex(place: list[float]) -> dict[tuple[int, ...], float]:
    """The corners of a simplex of the whole numbers' lattice, in the shares that give `place`."""
    corner, shares, above = [math.floor(each) for each in place], {}, 1.0
    for part, axis in sorted(((each % 1, j) for j, each in enumerate(place)), reverse=True):
        shares[tuple(corner)], above = above - part, part
        corner[axis] += 1
    shares[tuple(corner)] = above
    return {index: share for index, share in shares.items() if share}


def _knots(likelihood: Likelihood, centres: Floats, own: Floats) -> tuple[Floats, Booleans]:
    """η, ℓ, ℓ′ and −ℓ″ as (4, knots, predictors), and which knots are of use.

    In each round every predictor halves its worst interval.
    """

    def at(eta: Floats) -> Floats:
        values = likelihood.log_densities(eta[None], own)[0]
        return np.array([eta, values, *likelihood.derivatives(eta, own)])

    knots = np.stack([at(centres + likelihood.family.unit * step) for step in _FIRST], axis=1)
    _, level, tangent, _ = knots[:, len(_FIRST) // 2]
    columns, tolerance = np.arange(len(centres)), _MISS / math.sqrt(len(centres))
    while True:
        eta, values, slopes, weights = knots
        depths = level + tangent * (eta - centres) - values
        # That of an interval's higher end.
        depths, widths = np.fmin(depths[:-1], depths[1:]).clip(0), eta[1:] - eta[:-1]
        means = (slopes[:-1] + slopes[1:]) / 2 + widths * (weights[1:] - weights[:-1]) / 12
        misses = np.abs(values[1:] - values[:-1] - widths * means) / (1 + depths)
        misses[~(reached := depths < _DEPTH)] = 0
        if misses.max() < tolerance or len(eta) == _MOST_KNOTS:
            break
        worst = misses.argmax(axis=0)  # where ℓ overflows, if anywhere
        new = at(eta[worst, columns] + widths[worst, columns] / 2)[:, None]
        places = np.arange(len(eta) + 1)[:, None] - worst
        before, after = np.hstack([knots, new]), np.hstack([new, knots])
        knots = np.where(places < 1, before, np.where(places > 1, after, new))
    kept = np.zeros(eta.shape, dtype=bool)
    kept[:-1] |= reached
    kept[1:] |= reached
    kept = (kept & np.isfinite(knots).all(axis=0)) | (eta == centres)
    kept[1:] &= widths > 0
    return knots, kept
