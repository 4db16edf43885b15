"""The graphs and matrices that a formula names, from the user's `structures`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.sparse import canonical
from hymik._base.typing import Sparse
from hymik._graph import Graph
from hymik._graph.areas import area_labels
from hymik._model.formula import Formula, blamed


class Matrix(NamedTuple):
    values: Sparse
    labels: tuple[str, ...] | None  # without them, its rows follow the column's sorted levels


def supplied(formula: Formula, structures: Any) -> dict[str, Graph | Matrix]:
    """Checked copies of those that are used."""
    structures = {} if structures is None else structures
    if not isinstance(structures, Mapping):
        raise InputError("structures must be a dict, such as {'provinces': graph}.")
    used: dict[str, Graph | Matrix] = {}
    for term in formula.terms:
        for call in term.calls:
            for key, check in (("graph", _graph), ("structure", _matrix)):
                if (name := call.options.get(key)) is None:
                    continue
                with blamed(term):
                    if name not in structures:
                        has = f"which has {listing(structures)}" if structures else "which is empty"
                        raise InputError(
                            f"{name!r} is not in structures, {has}. Give it as "
                            f"structures={{{name!r}: ...}}, or with --structures."
                        )
                    used[name] = check(structures[name])
    return used


def _graph(given: Any) -> Graph:
    if not isinstance(given, Graph):
        raise InputError(
            f"graph= needs a hymik.Graph, not a {type(given).__name__}. Make one with Graph.read "
            "or Graph.from_adjacency."
        )
    return given


def _matrix(given: Any) -> Matrix:
    if isinstance(given, Matrix):
        given, labels = given
    elif isinstance(given, pd.DataFrame):
        given, labels = _by_label(given)
    else:
        labels = None
    try:
        values = canonical(given.copy() if sparse.issparse(given) else np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"structure= needs a matrix of numbers, not a {type(given).__name__}. For a graph, "
            "use icar(), bym2() or leroux() with graph=."
        ) from None
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.shape[0]:
        raise InputError(f"its matrix has the shape {values.shape}. Give a square one.")
    values.eliminate_zeros()
    if not np.isfinite(values.data).all() or (values.diagonal() <= 0).any():
        raise InputError(
            "its matrix must be finite, with a positive diagonal. Give a precision such as D − W, "
            "with a 1 for any level that has no neighbour."
        )
    if abs(values - values.T).max() > 1e-10 * values.diagonal().max():
        raise InputError("its matrix is not symmetric. Give both of its triangles.")
    return Matrix(canonical((values + values.T) / 2), labels)


def _by_label(frame: pd.DataFrame) -> tuple[Any, tuple[str, ...] | None]:
    if all(axis.equals(pd.RangeIndex(len(frame))) for axis in frame.axes):
        return frame.to_numpy(), None
    rows, columns = area_labels(frame.index, "its index"), area_labels(frame.columns, "its columns")
    if set(rows) != set(columns):
        raise InputError("its matrix's index and columns differ. Use the same labels in both.")
    return frame.to_numpy()[:, pd.Index(columns).get_indexer(pd.Index(rows))], tuple(rows)
