"""The variances at a few consecutive times, given the border. One job, for any machine.

A subspace V gives variances that are too small by exactly the variance of what it misses, z − z_V,
where z = Σb is a draw and z_V solves for the same b within V. A few draws measure that small rest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hymik._base.machine import serial_blas
from hymik._base.typing import Floats, Integers, Sparse
from hymik._methods.multigrid.layout import Layout
from hymik._methods.multigrid.subspace import Subspace, shapes_in_time


@dataclass(frozen=True)
class Window:
    layout: Layout
    coefficients: Floats
    knots: Integers
    moved_weights: Floats
    times: slice
    blends: Sparse  # (any, cells) sums of cells at these times
    # The draws: b on (knots, plane) and on the others, z at these times and on the others, and the
    # weight of each in a mean.
    b: tuple[Floats, Floats]
    z: tuple[Floats, Floats]
    shares: Floats


class Found(NamedTuple):
    """Each array starts with an axis of two: the subspace's variance, and the rest."""

    cells: Floats  # (2, times, sites)
    blends: Floats
    effects: list[Floats]  # of each strand (2, times, effects), and then of each still term
    logdet: float


def look(window: Window) -> Found:
    layout, times = window.layout, window.times
    with serial_blas(), np.errstate(all="ignore"):
        shapes = shapes_in_time(layout, window.coefficients)
        space = Subspace(layout, window.knots, shapes, window.blends)
        space.factorise(window.coefficients, window.moved_weights, 1)
        planes, others = space.spread(space.engine.solve(space.gathered(*window.b), 1), times)
        planes -= window.z[0]
        others -= window.z[1]
        logdet, (rows, effects, _) = space.engine.logdet(), space.engine.moments(1)

        def both(within: Floats, missed: Floats) -> Floats:
            return np.stack([within, missed**2 @ window.shares])

        nodes, first = len(space.nodes), np.searchsorted(space.nodes, times.start)
        at, found = slice(first, first + len(planes)), []
        for strand in layout.strands:
            own, effects = np.split(effects, [len(strand.shown) * nodes])
            found.append(both(own.reshape(-1, nodes)[:, at].T, planes[:, strand.start + strand.shown]))
        for part in layout.stills:
            own, effects = np.split(effects, [len(part.shown)])
            found.append(both(own, others[part.start + part.shown]))
        missed = np.empty((len(planes), layout.sites, len(window.shares)))
        for t, plane in enumerate(planes):
            missed[t] = layout.incidence @ plane
        missed += layout.still_incidence @ others
        cells, blends = np.split(rows, [nodes * layout.sites])
        blended = window.blends[:, times.start * layout.sites : times.stop * layout.sites]
        blends = both(blends, blended @ missed.reshape(-1, len(window.shares)))
        return Found(both(cells.reshape(nodes, -1)[at], missed), blends, found, logdet)
