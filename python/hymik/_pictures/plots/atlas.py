"""A graph's geometry on a plane with equal units. The report shares it."""

from dataclasses import replace

import numpy as np

from hymik._base.typing import Floats
from hymik._graph.geometry import Geometry

_MANY_DOTS = 500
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


def dot_radii(geometry: Geometry) -> Floats:
    """For each area, in the map's units; zero if it has outlines.

    Many dots are sized by the room around each, so that together they fill the land.
    """
    centroids = geometry.centroids
    if len(geometry.vertices):
        return np.zeros(len(centroids))
    points = np.unique(centroids, axis=0)
    if len(points) < 2:
        return np.ones(len(centroids))
    from scipy.spatial import KDTree

    distances = KDTree(points).query(centroids, k=5)[0][:, 1:]
    longest = float(np.ptp(points, axis=0).max())
    if len(points) < _MANY_DOTS:
        radius = np.clip(0.45 * np.median(distances[:, 0]), longest / 150, longest / 20)
        return np.full(len(centroids), radius)
    room = distances.mean(axis=1)
    return 0.6 * np.minimum(room, 3 * np.median(room))
