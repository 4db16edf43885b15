"""Which polygons are neighbours."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._base.typing import Booleans, Sparse
from hymik._graph.geometry import within_degrees
from hymik._graph.shapes import Shapes

_BATCH = 256
# Around a mere corner, the border within a distance d of the other area is about 2d long.
_CORNER = 4
# Where two areas meet at a sharp angle it is longer, and a default must not make that an edge.
_SHARP_CORNER = 100
# spdep's defaults: 10 mm, which it takes as this many degrees, and √ε where the unit is unknown.
_METRES, _DEGREES, _UNKNOWN = 0.01, 9e-8, 2.0**-26


def check_rule(contiguity: object, snap: object) -> None:
    if contiguity not in ("queen", "rook"):
        raise InputError(
            f"contiguity must be 'queen' (a common point) or 'rook' (a common edge), "
            f"not {contiguity!r}."
        )
    if snap is None:
        return
    if isinstance(snap, bool) or not isinstance(snap, Real) or not 0 <= float(snap) < math.inf:
        raise InputError(f"snap must be a distance from 0 up, in the map's units, not {snap!r}.")


def contiguous(found: Shapes, contiguity: str, given: float | None) -> Sparse:
    """The adjacency matrix. Shapes that overlap are neighbours under both rules."""
    shapely, shapes = require("shapely", "geo"), found.shapes
    snap = _usual_snap(found, shapely) if given is None else float(given)
    tree = shapely.STRtree(shapes)
    near = {"predicate": "dwithin", "distance": snap} if snap else {"predicate": "intersects"}
    batches, count = [], 0
    for start in range(0, len(shapes), _BATCH):
        pairs = tree.query(shapes[start : start + _BATCH], **near) + np.array([[start], [0]])
        batches.append(pairs[:, pairs[0] < pairs[1]])
        count += batches[-1].shape[1]
        remedy = "Check that snap is small, in the map's units, and that shapes do not overlap."
        limits.check("The start of the map", count, "neighbours", limits.NEIGHBOURS, remedy)
    first, second = np.hstack(batches)
    if contiguity == "rook":
        corner = snap * (_SHARP_CORNER if given is None else _CORNER)
        kept = _share_an_edge(shapes[first], shapes[second], snap, corner, shapely)
        first, second = first[kept], second[kept]
    matrix = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(len(shapes),) * 2)
    return matrix + matrix.T


def _usual_snap(found: Shapes, shapely: Any) -> float:
    if found.may_be_degrees and within_degrees(shapely.total_bounds(found.shapes).reshape(2, 2)):
        return _DEGREES
    return _METRES / found.unit if found.unit else _UNKNOWN


def _share_an_edge(first: Any, second: Any, snap: float, corner: float, shapely: Any) -> Booleans:
    # In a DE-9IM string, place 0 is where the interiors meet and place 4 where the borders do.
    relations = shapely.relate(first, second)
    shared = np.array([each[0] == "2" or each[4] == "1" for each in relations], dtype=bool)
    if snap:
        a, b = first[~shared], second[~shared]
        along = [
            shapely.intersection(shapely.boundary(one), shapely.buffer(other, snap))
            for one, other in ((a, b), (b, a))
        ]
        shared[~shared] = shapely.length(along).min(axis=0) > corner
    return shared
