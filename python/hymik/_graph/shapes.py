"""Labelled polygons: checking them, and keeping their outlines."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._base.messages import counted, listing, option
from hymik._base.names import position_of
from hymik._graph.areas import area_labels
from hymik._graph.attributes import Attributes
from hymik._graph.geometry import Geometry, within_degrees

_POLYGON, _MULTIPOLYGON, _COLLECTION = 3, 6, 7  # shapely's type numbers


@dataclass(frozen=True)
class Shapes:
    labels: list[str]
    shapes: Any  # an array of shapely geometries
    may_be_degrees: bool  # whether coordinates in the range of degrees are degrees
    unit: float | None = None  # in metres, if the map is projected and says so
    attributes: Attributes = field(default_factory=Attributes)

    def take(self, positions: Any) -> "Shapes":
        labels = [self.labels[position] for position in positions]
        attributes = self.attributes.take(positions)
        return replace(self, labels=labels, shapes=self.shapes[positions], attributes=attributes)


def from_frame(frame: Any, id_column: str | None) -> Shapes:
    if not isinstance(frame, pd.DataFrame) or not hasattr(frame, "geometry"):
        raise InputError(
            f"The polygons must be a GeoDataFrame with a geometry, not a {type(frame).__name__}. "
            "For a file, use Graph.read."
        )
    table: Any = frame
    columns = {name: table[name] for name in table.columns if name != table.geometry.name}
    if table.index.name is not None:
        columns.setdefault(table.index.name, table.index)
    crs, labels = getattr(table, "crs", None), labels_in(columns, id_column, "The map")
    degrees = bool(getattr(crs, "is_geographic", False))
    return Shapes(labels, np.asarray(table.geometry), degrees, unit_of(crs), Attributes.of(columns))


def unit_of(crs: Any) -> float | None:
    """The metres in one unit of a projection, from pyproj's object or any text that it reads."""
    if isinstance(crs, str):
        pyproj = require("pyproj", "geo")
        try:
            crs = pyproj.CRS(crs)
        except pyproj.exceptions.CRSError:
            return None
    if not getattr(crs, "is_projected", False):
        return None
    return float(crs.axis_info[0].unit_conversion_factor)


def labels_in(columns: dict[Any, Any], id_column: str | None, source: object) -> list[str]:
    name = label_column(list(columns), id_column, source)
    # dBase pads its text with spaces.
    values = [each.strip() if isinstance(each, str) else each for each in columns[name]]
    return area_labels(values, f"the map's column {name!r}")


def label_column(names: list[Any], id_column: str | None, source: object) -> Any:
    """The one that the user named, or the only one."""
    if not names:
        raise InputError(f"{source} has no columns, so its shapes have no labels. Add one.")
    if id_column is None and len(names) > 1:
        raise InputError(
            f"{source} has the columns {listing(names, 30)}. Name the one that labels the areas "
            f"with {option('id_column', names[0])}."
        )
    given = " (set by --id-column, or id_column= in Python)"
    return names[0 if id_column is None else position_of(id_column, names, f"{source} has", given)]


def polygons(found: Shapes) -> Shapes:
    """The shapes as valid polygons, without the lines and points that a repair leaves over."""
    shapely = require("shapely", "geo")
    if not found.labels:
        raise InputError("The map has no areas. Check that it is the right file.")
    shapes: Any = np.where(shapely.is_geometry(found.shapes), found.shapes, None)
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes[owners[~(np.abs(points) < 1e100).all(axis=1)]] = None
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken])
    for position in np.flatnonzero(shapely.get_type_id(shapes) == _COLLECTION):
        parts = shapely.get_parts(shapes[position])
        shapes[position] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    usable = np.isin(shapely.get_type_id(shapes), [_POLYGON, _MULTIPOLYGON])
    if len(bad := np.flatnonzero(~usable | shapely.is_empty(shapes))):
        raise InputError(
            f"The map has no polygon for {counted('area', (found.labels[i] for i in bad))}: the "
            "shape is missing, a point or a line, or has coordinates that are not finite. "
            "Give each area its outline; for points, use a table of centroids."
        )
    return replace(found, shapes=shapes)


def outlines(found: Shapes) -> Geometry:
    shapely = require("shapely", "geo")
    parts, owners = shapely.get_parts(found.shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_hole = np.diff(part, prepend=-1) == 0
    backwards = shapely.is_ccw(rings) == is_hole
    rings[backwards] = shapely.reverse(rings[backwards])
    vertices = shapely.get_coordinates(rings)
    return Geometry(
        vertices=vertices,
        ring_offsets=np.append(0, np.cumsum(shapely.get_num_coordinates(rings))),
        ring_areas=owners[part],
        ring_is_hole=is_hole,
        centroids=shapely.get_coordinates(shapely.centroid(found.shapes)),
        geographic=found.may_be_degrees and within_degrees(vertices),
    )
