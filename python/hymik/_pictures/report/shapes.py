"""A map's outlines, as the page's script takes them."""

from typing import Any

import numpy as np

from hymik._base.typing import Booleans, Floats, Integers
from hymik._graph.geometry import Geometry
from hymik._pictures.plots.atlas import dot_radii, extent_points, flattened
from hymik._pictures.report.packing import typed

_SIDE = 2**16 - 1
_MOST_VERTICES = 250_000


def outlines(geometry: Geometry) -> dict[str, Any]:
    """Whole coordinates from 0 to `_SIDE`, with y downwards."""
    geometry = flattened(geometry)
    points = extent_points(geometry)
    radii = dot_radii(geometry)
    low, high = points.min(0) - radii.max(), points.max(0) + radii.max()
    unit = _SIDE / float((high - low).max())

    def place(points: Floats) -> Floats:
        return (points - [low[0], high[1]]) * [unit, -unit]

    vertices, offsets = _thinned(place(geometry.vertices), geometry.ring_offsets)
    return {
        "size": ((high - low) * unit).tolist(),
        "radii": typed(radii * unit, "<f4"),
        "centroids": typed(place(geometry.centroids).round(), "<u2"),
        "vertices": typed(vertices, "<u2"),
        "ringOffsets": typed(offsets, "<u4"),
        "ringAreas": typed(geometry.ring_areas, "<u4"),
    }


def _thinned(vertices: Floats, offsets: Integers) -> tuple[Floats, Integers]:
    """Snap to ever coarser grids until few vertices remain; a ring may be left with none.

    Snapping moves a shared border alike for both of its areas, so it opens no gaps.
    """
    ring = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    for step in 2 ** np.arange(10):
        snapped = np.minimum(np.round(vertices / step) * step, _SIDE)
        kept: Booleans = np.ones(len(vertices), dtype=bool)
        kept[1:] = (snapped[1:] != snapped[:-1]).any(axis=1) | (ring[1:] != ring[:-1])
        # The shoelace formula finds the rings that have shrunk to a speck or a line.
        x, y = snapped.T
        swept = (x[:-1] * y[1:] - x[1:] * y[:-1]) * (ring[1:] == ring[:-1])
        kept &= np.abs(np.bincount(ring[1:], swept))[ring] > 4 * step**2
        if kept.sum() <= _MOST_VERTICES:
            break
    return snapped[kept], np.searchsorted(ring[kept], np.arange(len(offsets)))
