"""The Python side of hymik.R. A column crosses as floats, NaN where missing, and any levels.

Levels, rows and a matrix's entries count from one, as in R.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._base.typing import Floats, Sparse
from hymik._graph import Graph, shapes
from hymik._graph.areas import area_labels
from hymik._graph.contiguity import check_rule
from hymik._model.supplied import Matrix


def _floats(values: Any) -> Floats:
    # R's NA is a signalling NaN, which NumPy would warn of in any arithmetic.
    floats = np.array(values, dtype=np.float64, ndmin=1)
    return np.where(np.isnan(floats), np.nan, floats)


def column(kind: str, values: Any, levels: list[str] | None = None) -> pd.Series:
    floats = _floats(values)
    if levels is not None:
        codes = np.nan_to_num(floats).astype(np.int64) - 1
        labels = pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels), kind == "ordered"))
        return labels.astype(object) if kind == "text" else labels
    if kind == "time":
        return pd.Series(pd.to_datetime(floats, unit="s"))
    if kind == "double" or np.isnan(floats).any():
        return pd.Series(floats)
    return pd.Series(floats.astype(bool if kind == "logical" else np.int64))


def frame(names: list[str], columns: list[pd.Series]) -> pd.DataFrame:
    table = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))


def matrix(rows: Any, columns: Any, values: Any, shape: list[int]) -> Sparse:
    at = tuple(_floats(each).astype(np.int64) - 1 for each in (rows, columns))
    return sparse.csr_array((_floats(values), at), tuple(shape))


def structure(values: Sparse, rows: list[str], columns: list[str]) -> Matrix:
    if rows and columns and rows != columns:
        raise InputError("The matrix's row and column names differ. Put both in one order.")
    return Matrix(values, tuple(area_labels(rows or columns, "the matrix's names")) or None)


def graph(labels: pd.Series, links: Sparse) -> Graph:
    return Graph(links, labels)


def map_graph(
    labels: pd.Series,
    wkb: list[str],
    degrees: bool,
    unit: float | None,
    links: Sparse,
    contiguity: str,
    snap: float | None,
) -> Graph:
    check_rule(contiguity, snap)
    names = shapes.labels_in({"id": labels}, None, "The map")
    found = shapes.Shapes(names, require("shapely", "geo").from_wkb(wkb), degrees, unit)
    if links is None:
        return Graph._of_shapes(found, contiguity, snap)
    return Graph(links, names)._changed([], shapes.outlines(shapes.polygons(found)))


def unpack(value: Any) -> dict[str, Any] | None:
    """A table, or a mapping of tables, as plain lists. None for anything else."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return {"table": _columns(value)}
    if isinstance(value, Mapping) and all(isinstance(v, pd.DataFrame) for v in value.values()):
        return {"tables": {str(name): _columns(table) for name, table in value.items()}}
    return None


def _columns(table: pd.DataFrame | pd.Series) -> list[dict[str, Any]]:
    if isinstance(table, pd.Series):
        table = table.to_frame("value" if table.name is None else table.name)
    index = table.index
    named = [
        ("name" if name is None else name, index.get_level_values(i).to_series())
        for i, name in enumerate(index.names)
        if name is not None or not isinstance(index, pd.RangeIndex)
    ]
    return [{"name": str(name), **_plain(values)} for name, values in [*named, *table.items()]]


def _plain(values: pd.Series) -> dict[str, Any]:
    values, levels = values.infer_objects(), []
    if values.dtype.kind == "M":
        values = (values.dt.tz_localize(None) - pd.Timestamp(0)).dt.total_seconds()
        kind = "time" if (values % 86400 > 0).any() else "date"
    elif values.dtype.kind in "biuf":
        small = values.dtype.kind in "iu" and (values.abs() < 2**31).all()
        kind = "logical" if values.dtype.kind == "b" else "integer" if small else "double"
    else:
        labels = pd.Categorical(values)
        kind = "ordered" if labels.ordered else "factor" if values.dtype == "category" else "text"
        levels = [str(level) for level in labels.categories]
        values = pd.Series(labels.codes + 1.0).where(labels.codes >= 0)
    floats = values.to_numpy(np.float64, na_value=np.nan).tolist()
    return {"kind": kind, "values": floats, "levels": levels}
