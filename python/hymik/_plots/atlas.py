"""A graph's geometry on a plane with equal units. The report shares it."""

from dataclasses import replace

import numpy as np

from hymik._graph.geometry import Geometry
from hymik._typing import Floats

HOW_TO_ATTACH = (
    "Read the graph from a map file, or attach shapes or points with graph.with_polygons(...) or "
    "graph.with_centroids(...) before building the model. On the command line, give --map."
)


def flattened(geometry: Geometry) -> Geometry:
    """Degrees of longitude shrink by the cosine of the map's middle latitude."""
    if not geometry.geographic:
        return geometry
    longitude, latitude = extent_points(geometry).T
    # A map across the date line is narrower from 0 to 360; one that circles a pole is not.
    wrapped = np.ptp(longitude % 360) < np.ptp(longitude) - 90
    shrink = max(float(np.cos(np.radians((latitude.min() + latitude.max()) / 2))), 0.05)

    def project(points: Floats) -> Floats:
        x = points[:, 0] % 360 if wrapped else points[:, 0]
        return np.column_stack([x * shrink, points[:, 1]])

    return replace(
        geometry,
        vertices=project(geometry.vertices),
        centroids=project(geometry.centroids),
        geographic=False,
    )


def extent_points(geometry: Geometry) -> Floats:
    return np.vstack([geometry.vertices, geometry.centroids])


def dot_radius(geometry: Geometry) -> float:
    """A radius, in the map's units, at which the dots about fill the land without merging."""
    from scipy.spatial import KDTree

    points = np.unique(geometry.centroids, axis=0)
    if len(points) < 2:
        return 1.0
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    longest = float(np.ptp(points, axis=0).max())
    filling = 0.75 if len(points) > 1000 else 0.45
    return float(np.clip(filling * np.median(gaps), longest / 600, longest / 20))
