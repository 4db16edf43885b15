"""Where the areas lie, in plain arrays that need no geographic library."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hymik._base.typing import Booleans, Floats, Integers


@dataclass(frozen=True, eq=False)
class Geometry:
    """Outlines and centroids in the graph's order; with centroids alone there are no rings.

    Ring r is vertices[ring_offsets[r]:ring_offsets[r + 1]], and ends on its first vertex. An outer
    ring runs anticlockwise and is followed by its holes, which run clockwise.
    """

    vertices: Floats  # (n, 2)
    ring_offsets: Integers  # (rings + 1)
    ring_areas: Integers  # (rings) ascending positions in graph.areas
    ring_is_hole: Booleans  # (rings)
    centroids: Floats  # (areas, 2)
    geographic: bool  # whether x and y are longitude and latitude, in degrees

    @classmethod
    def of_points(cls, centroids: Floats, geographic: bool) -> Self:
        none = np.empty(0, dtype=np.int64)
        offsets = np.zeros(1, dtype=np.int64)
        return cls(np.empty((0, 2)), offsets, none, none.astype(bool), centroids, geographic)


def within_degrees(points: Floats) -> bool:
    """Whether the points could be longitudes and latitudes; some maps run from 0 to 360."""
    return bool((np.abs(points) <= [360.001, 90.001]).all())
