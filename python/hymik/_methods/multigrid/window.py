"""The variances at a few consecutive times, given the border. One job, for any machine.

A subspace V gives variances that are too small by exactly the variance of what it misses, z − z_V,
where z = Σb is a draw and z_V solves for the same b within V. A few draws measure that small rest.

Much of the rest is an area's level, which the far times help to decide. Where the variance of that
level is known, the part of the rest that goes with it needs no draws.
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
    known: Floats | None  # the variances of the effects of `layout.level`


class Found(NamedTuple):
    """Each array starts with an axis of two: what is known of a variance, and the draws' rest."""

    cells: Floats  # (2, times, sites)
    blends: Floats
    effects: list[Floats]  # of each strand (2, times, effects), and then of each still term
    missed: Floats  # (others, draws)
    logdet: float
    memory: float  # the bytes of its factor


def look(window: Window) -> Found:
    layout, times = window.layout, window.times
    with serial_blas(), np.errstate(all="ignore"):
        shapes = shapes_in_time(layout, window.coefficients)
        space = Subspace(layout, window.knots, shapes, window.blends)
        space.factorise(window.coefficients, window.moved_weights, 1)
        planes, others = space.spread(space.engine.solve(space.gathered(*window.b), 1), times)
        planes -= window.z[0]
        others -= window.z[1]
        logdet = space.engine.logdet()
        space.engine.invert_in_place(1)
        rows, effects, _ = space.engine.moments(1)

        nodes, first = len(space.nodes), np.searchsorted(space.nodes, times.start)
        at, counts = (
            slice(first, first + len(planes)),
            [len(s.shown) * nodes for s in layout.strands],
        )
        counts += [len(part.shown) for part in layout.stills]
        effects_of = np.split(effects, np.cumsum(counts)[:-1])
        stills = [
            _parts(window, own, others[part.start + part.shown])
            for part, own in zip(layout.stills, effects_of[len(layout.strands) :], strict=True)
        ]
        guide = None
        if window.known is not None and layout.level is not None:
            part = layout.stills[layout.level]
            lacking = np.maximum(window.known - stills[layout.level][0], 0)
            guide = (others[part.start + part.shown][part.of_site], lacking[part.of_site])
        strands = []
        for strand, own in zip(layout.strands, effects_of, strict=False):
            within, missed = own.reshape(-1, nodes)[:, at].T, planes[:, strand.start + strand.shown]
            strands.append(
                _parts(window, within, missed, None if strand.site_of is None else guide)
            )

        missed = np.empty((len(planes), layout.sites, len(window.shares)))
        for t, plane in enumerate(planes):
            missed[t] = layout.incidence @ plane
        missed += layout.still_incidence @ others
        cells, blends = np.split(rows, [nodes * layout.sites])
        blended = window.blends[:, times.start * layout.sites : times.stop * layout.sites]
        blends = _parts(window, blends, blended @ missed.reshape(-1, len(window.shares)))
        cells = _parts(window, cells.reshape(nodes, -1)[at], missed, guide)
        return Found(cells, blends, strands + stills, others, logdet, 8 * space.entries)


def _parts(
    window: Window, within: Floats, missed: Floats, guide: tuple[Floats, Floats] | None = None
) -> Floats:
    """`guide` holds what is missed of each site's level, and its known variance."""
    if guide is not None:
        (level, lacking), kept = guide, window.shares > 0
        squares = level**2 @ kept
        slopes = np.einsum("tsk,sk->ts", missed, level * kept) / np.where(squares > 0, squares, 1)
        within, missed = within + slopes**2 * lacking, missed - slopes[..., None] * level
    return np.stack([within, missed**2 @ window.shares])
