"""Labelled points, from a mapping, a table or a file."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.names import has_column
from hymik._base.typing import Floats
from hymik._files.table_file import read_table
from hymik._graph.areas import area_labels
from hymik._graph.geometry import within_degrees
from hymik._tables.columns import find, numbers
from hymik._tables.frames import as_pandas

_DEGREES = [("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat")]
_AXES = [("x", "y"), ("easting", "northing"), *_DEGREES]


def labelled_points(
    source: Any, id_column: str | None, encoding: str | None
) -> tuple[list[str], Floats, bool]:
    """The labels, their points, and whether the columns' names say that these are degrees."""
    if isinstance(source, Mapping):
        return area_labels(source, "the centroids"), _pairs(list(source.values())), False
    if isinstance(source, str | os.PathLike):
        table = read_table(
            source,
            columns=lambda names: _columns(names, id_column)[1],
            labels=lambda names: [_columns(names, id_column)[0]],
            encoding=encoding,
        )
    else:
        table = as_pandas(source, "centroids")
        if table.index.name is not None and table.index.name not in table.columns:
            table = table.reset_index()
    label, axes = _columns(list(table.columns), id_column)
    remedy = "Give each area two plain numbers."
    points = [numbers(find(table, axis, "centroids"), "coordinate", remedy) for axis in axes]
    labels = area_labels(find(table, label, "id_column"), f"the centroids' column {label!r}")
    return labels, np.column_stack(points), axes in _DEGREES


def check_points(points: Floats, areas: Sequence[str], geographic: bool) -> None:
    if len(bad := np.flatnonzero(~(np.abs(points) < 1e100).all(axis=1))):
        raise InputError(
            f"The centroid of {listing(areas[i] for i in bad.tolist())} is missing or not finite. "
            "Give every area two coordinates."
        )
    if geographic and not within_degrees(points):
        raise InputError(
            "The centroids are outside the range of longitude and latitude. "
            "Check that the two are not swapped, or call projected coordinates x and y."
        )


def _columns(names: list[Any], id_column: str | None) -> tuple[Any, tuple[str, str]]:
    axes = next((pair for pair in _AXES if all(has_column(names, axis) for axis in pair)), None)
    others = [name for name in names if not has_column(axes or (), str(name))]
    if axes is None or not others:
        raise InputError(
            f"The centroids have the columns {listing(names, 30)}. They need one of labels, "
            "and x and y or longitude and latitude."
        )
    if id_column is None:
        return "area" if has_column(names, "area") else others[0], axes
    return id_column, axes


def _pairs(values: list[Any]) -> Floats:
    try:
        return np.array([(x, y) for x, y in values], dtype=np.float64).reshape(-1, 2)
    except (TypeError, ValueError):
        raise InputError("The centroids must map each label to two numbers, (x, y).") from None
