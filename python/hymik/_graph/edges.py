"""From pairs of neighbours to a matrix."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._base.errors import InputError
from hymik._base.messages import counted, shown
from hymik._base.names import as_label
from hymik._base.typing import Sparse
from hymik._graph.areas import area_labels


def edges_to_adjacency(pairs: Any, areas: Iterable[Any] | None) -> tuple[Sparse, list[str]]:
    """The symmetric matrix of the pairs, and its labels."""
    if isinstance(pairs, pd.DataFrame):
        pairs = pairs.itertuples(index=False, name=None)
    if isinstance(pairs, str | Mapping) or not isinstance(pairs, Iterable):
        raise InputError(
            f"pairs takes pairs of labels such as [('a', 'b')], not a {type(pairs).__name__}. "
            "For a file, use Graph.read."
        )
    ends = [label for position, pair in enumerate(pairs) for label in _ends(pair, position)]
    labels = list(dict.fromkeys(ends)) if areas is None else area_labels(areas)
    place = {label: position for position, label in enumerate(labels)}
    if unknown := [label for label in dict.fromkeys(ends) if label not in place]:
        raise InputError(
            f"The pairs have {counted('label', unknown)}, which areas lacks. "
            "Add them to areas, or remove those pairs."
        )
    first, second = np.array([place[label] for label in ends], dtype=np.int32).reshape(-1, 2).T
    matrix = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(len(labels),) * 2)
    return (matrix + matrix.T).sign(), labels


def lists_to_adjacency(lists: Mapping[str, list[str]], source: object) -> tuple[Sparse, list[str]]:
    """The matrix of each area's list of neighbours, which is symmetric only if they agree."""
    place = {label: position for position, label in enumerate(lists)}
    listed = [other for others in lists.values() for other in others]
    if unknown := [label for label in dict.fromkeys(listed) if label not in place]:
        raise InputError(
            f"{source} has no record for {counted('neighbour', unknown)}. Give each area one."
        )
    row = np.repeat(np.arange(len(place)), [len(others) for others in lists.values()] or 0)
    column = np.array([place[label] for label in listed], dtype=np.int64)
    matrix = sparse.csr_array((np.ones(len(row)), (row, column)), shape=(len(place),) * 2)
    return matrix.sign(), list(lists)


def _ends(pair: Any, position: int) -> tuple[str, str]:
    values = tuple(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else (pair,)
    if len(values) != 2:
        raise InputError(
            f"Pair {position} (counted from 0) is {shown(values[:5])}, not two labels. "
            "Give one pair for each edge; for a matrix, use Graph.from_adjacency."
        )
    first, second = map(as_label, values)
    if first is None or second is None:
        raise InputError(
            f"Pair {position} (counted from 0), {shown(values)}, has a missing label. "
            "To declare an island, leave the pair out and list the island in areas=."
        )
    return first, second
