"""The neighbourhood graph."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from hymik._errors import InputError
from hymik._graph.adjacency import checked_adjacency
from hymik._graph.edges import edges_to_adjacency
from hymik._graph.files import read_graph
from hymik._typing import Sparse


class Graph:
    """Areas, labelled by text, and which of them are neighbours.

    Make one with `from_edges`, `from_adjacency` or `read`. A graph never changes, and two are
    equal if they have the same areas in the same order and the same neighbours.
    """

    def __init__(self, matrix: Any, areas: Iterable[Any] | None = None) -> None:
        self._adjacency, self._areas = checked_adjacency(matrix, areas)

    @classmethod
    def from_edges(cls, pairs: Iterable[Any], areas: Iterable[Any] | None = None) -> Self:
        """From pairs of labels, each given in one direction or in both.

        `areas` adds islands and fixes the order, which is otherwise that of first appearance.
        """
        return cls(*edges_to_adjacency(pairs, areas))

    @classmethod
    def from_adjacency(cls, matrix: Any, areas: Iterable[Any] | None = None) -> Self:
        """From a symmetric 0/1 matrix: dense, sparse, or a DataFrame that carries its labels.

        `areas` labels the rows, which are otherwise "0", "1", ... For a labelled DataFrame it
        fixes their order.
        """
        return cls(matrix, areas)

    @classmethod
    def read(cls, path: str | os.PathLike[str], id_column: str | None = None) -> Self:
        """From a two-column edge list, or from an R-INLA `.graph` or `.adj` file.

        In an edge list an empty neighbour declares an island. Both formats hold their own
        labels, so neither takes an `id_column`.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"Graph.read takes a file's path, not a {type(path).__name__}. "
                "For a table or a matrix, use Graph.from_edges or Graph.from_adjacency."
            )
        return cls(*read_graph(Path(path).expanduser(), id_column))

    @property
    def areas(self) -> list[str]:
        """The labels, in the order of the adjacency matrix."""
        return list(self._areas)

    @property
    def adjacency(self) -> Sparse:
        """A copy of the symmetric 0/1 matrix, as a SciPy `csr_array`."""
        return self._adjacency.copy()

    @property
    def components(self) -> list[list[str]]:
        """The labels in each connected part of the map; an island is a part of its own."""
        _, parts = connected_components(self._adjacency, directed=False)
        members: dict[int, list[str]] = {}
        for area, part in zip(self._areas, parts.tolist(), strict=True):
            members.setdefault(part, []).append(area)
        return list(members.values())

    @property
    def islands(self) -> list[str]:
        """The areas that have no neighbour."""
        return [self._areas[i] for i in np.flatnonzero(np.diff(self._adjacency.indptr) == 0)]

    def __len__(self) -> int:
        return len(self._areas)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph):
            return NotImplemented
        return self._areas == other._areas and (self._adjacency != other._adjacency).nnz == 0

    def __hash__(self) -> int:
        return hash(self._areas)

    def __repr__(self) -> str:
        counts = {
            "area": len(self),
            "edge": self._adjacency.nnz // 2,
            "component": len(self.components),
            "island": len(self.islands),
        }
        parts = (f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
        return f"<Graph: {', '.join(parts)}>"
