"""Finding islands' nearest areas, and describing a map that is not connected."""

import numpy as np

from hymik._base.messages import counted, listing
from hymik._base.typing import Floats, Integers
from hymik._graph.geometry import Geometry

# Long edges are cut, so that every point of a border is near a vertex.
_PIECES_PER_AREA = 400
_MOST_PIECES = 2_000_000


def nearest_areas(geometry: Geometry, islands: Integers) -> Integers:
    """For each island, the other area with the nearest border, or else the nearest centroid."""
    from scipy.spatial import KDTree  # slow to import

    points, owners = _points(geometry)
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    borders = np.split(points, starts[1:])
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    nearest = np.empty(len(islands), dtype=np.int64)
    for position, island in enumerate(islands):
        # No area is nearer than its bounding box, so few need a closer look.
        apart = np.maximum(np.maximum(low - high[island], low[island] - high), 0)
        bounds = np.linalg.norm(apart, axis=1)
        bounds[island] = best = np.inf
        while bounds[other := bounds.argmin()] < best:
            distances, _ = KDTree(borders[other]).query(borders[island], distance_upper_bound=best)
            if distances.min() < best:
                best, nearest[position] = distances.min(), other
            bounds[other] = np.inf
    return nearest


def _points(geometry: Geometry) -> tuple[Floats, Integers]:
    points, owners = geometry.centroids, np.arange(len(geometry.centroids))
    if len(geometry.vertices):
        edges = np.diff(geometry.vertices, axis=0, append=geometry.vertices[-1:])
        edges[geometry.ring_offsets[1:] - 1] = 0
        lengths = np.hypot(*edges.T)
        total = min(_PIECES_PER_AREA * len(points), _MOST_PIECES)
        pieces = 1 + (lengths * (total / (lengths.sum() or 1))).astype(np.int64)
        edge = np.repeat(np.arange(len(edges)), pieces)
        along = (np.arange(len(edge)) - (np.cumsum(pieces) - pieces)[edge]) / pieces[edge]
        points = geometry.vertices[edge] + along[:, None] * edges[edge]
        owners = np.repeat(geometry.ring_areas, np.diff(geometry.ring_offsets))[edge]
    if geometry.geographic:  # chords through the globe rank as distances over it do
        east, north = np.radians(points).T
        radius = np.cos(north)
        points = np.column_stack([radius * np.cos(east), radius * np.sin(east), np.sin(north)])
    return points, owners


def describe_parts(components: list[list[str]]) -> str:
    """A sentence on the components and islands of a map that has several."""
    sizes = sorted((len(part) for part in components if len(part) > 1), reverse=True)
    islands = [part[0] for part in components if len(part) == 1]
    parts = [f"{'groups' if sizes[1:] else 'a group'} of {listing(sizes)} areas"] if sizes else []
    parts += [f"the {counted('island', islands)}"] if islands else []
    return f"The map has {len(components):,} components: {' and '.join(parts)}."
