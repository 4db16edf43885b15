"""Checking an adjacency matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import counted
from hymik._base.typing import Sparse
from hymik._graph.areas import area_labels
from hymik._matrices.links import check_links, pairs


def checked_adjacency(matrix: Any, areas: Iterable[Any] | None) -> tuple[Sparse, tuple[str, ...]]:
    """The matrix in canonical CSR form, and its labels."""
    labels = None if areas is None else area_labels(areas)
    if isinstance(matrix, pd.DataFrame):
        matrix, labels = _by_label(matrix, labels)
    adjacency = _as_sparse(matrix)
    size = adjacency.shape[0]
    if labels is None:
        labels = [str(position) for position in range(size)]
    if len(labels) != size:
        raise InputError(
            f"The adjacency matrix has {size} rows but areas has {len(labels)} labels. "
            "Give one label for each row."
        )
    check_links(adjacency, labels)
    difference = (adjacency - adjacency.T).tocoo()
    if (one_way := difference.data > 0).any():
        raise InputError(
            f"The adjacency is not symmetric: in {pairs(difference, one_way, labels)} the first "
            "area lists the second as a neighbour, but not the reverse. Add the reverse or "
            "remove the pair."
        )
    return adjacency, tuple(labels)


def _as_sparse(matrix: Any) -> Sparse:
    try:
        values = matrix if sparse.issparse(matrix) else np.asarray(matrix, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            "The adjacency matrix must be a square array of zeros and ones. "
            "Put the labels in areas=, or in a DataFrame's index and columns."
        ) from None
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(
            f"The adjacency matrix must be square, but has the shape {values.shape}. "
            "For pairs of neighbours, use Graph.from_edges."
        )
    if values.shape[0] == 0:
        raise InputError("The graph has no areas. Give at least one.")
    limits.check("The graph", values.shape[0], "areas", limits.AREAS, "Use larger areas.")
    adjacency = sparse.csr_array(values, dtype=np.float64, copy=True)
    adjacency.sum_duplicates()
    adjacency.eliminate_zeros()
    links = adjacency.nnz // 2
    limits.check("The graph", links, "pairs", limits.NEIGHBOURS, "Link fewer neighbours.")
    return adjacency


def _by_label(frame: pd.DataFrame, areas: list[str] | None) -> tuple[Any, list[str] | None]:
    """The frame's values with rows and columns in one order, and that order."""
    default = pd.RangeIndex(len(frame))
    labelled = [axis for axis in frame.axes if not axis.equals(default)]
    if not labelled or frame.shape[0] != frame.shape[1]:
        return frame.to_numpy(), areas
    rows = area_labels(frame.index, "the matrix's index")
    columns = area_labels(frame.columns, "the matrix's columns")
    if len(labelled) == 1 and set(rows) != set(columns):
        rows = columns = area_labels(labelled[0])  # the other axis only counts
    order = rows if areas is None else areas
    for other, source in ((columns, "its columns"), (order, "areas")):
        if unmatched := sorted(set(rows) ^ set(other)):
            raise InputError(
                f"The matrix's index and {source} differ in {counted('label', unmatched)}. "
                "Use the same labels in both."
            )
    down, across = (pd.Index(axis).get_indexer(pd.Index(order)) for axis in (rows, columns))
    return frame.to_numpy()[np.ix_(down, across)], order
