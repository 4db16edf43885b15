"""The neighbourhood graph."""

import copy
import os
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hymik._base import notices
from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.typing import Sparse
from hymik._files.file_bytes import as_path
from hymik._graph import shapes
from hymik._graph.adjacency import checked_adjacency
from hymik._graph.areas import counted_like, positions_in
from hymik._graph.attributes import Attributes
from hymik._graph.centroids import check_points, labelled_points
from hymik._graph.contiguity import check_rule, contiguous
from hymik._graph.edges import edges_to_adjacency
from hymik._graph.files import has_shapes, read_neighbours, read_shapes
from hymik._graph.geometry import Geometry
from hymik._graph.islands import describe_parts, nearest_areas
from hymik._graph.pysal import pysal_to_adjacency


class Graph:
    """Areas, labelled by text, and which of them are neighbours.

    Make one with `read` or a ``from_`` method. A graph never changes, and two are equal if they
    have the same areas in the same order and the same neighbours, whatever their shapes.
    """

    # Whether it is from an R-INLA file that counts from 0, and no labels have settled that yet.
    _from_zero = False
    _attributes = Attributes()  # of the map that it came from; a saved fit does not keep them

    def __init__(self, matrix: Any, areas: Iterable[Any] | None = None) -> None:
        self._adjacency, self._areas = checked_adjacency(matrix, areas)
        self._geometry: Geometry | None = None
        self._notices: tuple[str, ...] = ()  # what was assumed or changed, for the report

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
    def from_polygons(
        cls, frame: Any, id_column: str, contiguity: str = "queen", *, snap: float | None = None
    ) -> Self:
        """From a GeoDataFrame with one row for each area. The graph keeps the shapes for maps.

        Args:
            frame: The polygons.
            id_column: The column of labels, or the name of the index.
            contiguity: Neighbours share a point (``"queen"``) or an edge (``"rook"``).
            snap: Gaps up to this distance, in the map's units, count as contact. By default
                10 mm, as in R's spdep.
        """
        check_rule(contiguity, snap)
        return cls._of_shapes(shapes.from_frame(frame, id_column), contiguity, snap)

    @classmethod
    def from_pysal(cls, weights: Any) -> Self:
        """From a libpysal `Graph` or `W`, labelled by its ids. Any weight but zero is a link."""
        with notices.collected() as said:
            return cls(*pysal_to_adjacency(weights))._changed(said)

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        id_column: str | None = None,
        *,
        contiguity: str = "queen",
        snap: float | None = None,
        layer: str | None = None,
        encoding: str | None = None,
    ) -> Self:
        """From a list of neighbours or from a map.

        Args:
            path: A two-column edge list, in which an empty neighbour declares an island; a
                `.gal` file; an R-INLA graph, as text or binary; or a map: `.shp`, `.zip`, `.gpkg`
                or `.geojson`.
            id_column: The map's column of labels, unless it has only one column.
            contiguity: For a map, as in `from_polygons`.
            snap: For a map, as in `from_polygons`.
            layer: Which map, if a GeoPackage or a zip archive has several.
            encoding: The code page of a file that is not Unicode and states none.
        """
        file = as_path(path, "Graph.read", "For other objects, use the Graph.from_ methods.")
        check_rule(contiguity, snap)
        with notices.collected() as said:
            if has_shapes(file):
                found = read_shapes(file, id_column, layer, encoding)
                return cls._of_shapes(found, contiguity, snap)._changed(said)
            given = {"id_column": id_column, "layer": layer, "snap": snap or None}
            given["contiguity"] = None if contiguity == "queen" else contiguity
            for name, value in given.items():
                if value is not None:
                    raise InputError(
                        f"{name} does not apply to {file}, which lists its own labels and "
                        "neighbours. Leave it out."
                    )
            matrix, areas, is_inla = read_neighbours(file, encoding)
            graph = cls(matrix, areas)._changed(said)
            graph._from_zero = is_inla and areas[0] == "0"
            return graph

    def with_polygons(
        self,
        polygons: Any,
        id_column: str | None = None,
        *,
        layer: str | None = None,
        encoding: str | None = None,
    ) -> Self:
        """The same neighbours, with shapes from a GeoDataFrame or a map file, matched by label.

        Every area needs a shape, and other shapes are left out. The options are those of `read`.
        """
        with notices.collected() as said:
            if isinstance(polygons, str | os.PathLike):
                found = read_shapes(as_path(polygons, "with_polygons"), id_column, layer, encoding)
            else:
                found = shapes.from_frame(polygons, id_column)
        graph = self._changed(said)._numbered_like(found.labels)
        with notices.collected() as said:
            found = found.take(positions_in(found.labels, graph._areas, "map"))
        return graph._changed(said, shapes.outlines(shapes.polygons(found)), found.attributes)

    def with_centroids(
        self,
        centroids: Any,
        id_column: str | None = None,
        *,
        geographic: bool | None = None,
        encoding: str | None = None,
    ) -> Self:
        """The same neighbours, with a point for each area in place of any shapes.

        Args:
            centroids: A mapping from label to (x, y); or a table, or its file, with the columns
                ``x`` and ``y`` or ``longitude`` and ``latitude``.
            id_column: The table's column of labels; by default ``area``, or else its first.
            geographic: Whether the points are degrees; by default, as the columns' names say.
            encoding: The code page of a file that is not Unicode.
        """
        with notices.collected() as said:
            labels, points, degrees = labelled_points(centroids, id_column, encoding)
        graph = self._changed(said)._numbered_like(labels)
        with notices.collected() as said:
            points = points[positions_in(labels, graph._areas, "table of centroids")]
        degrees = degrees if geographic is None else bool(geographic)
        check_points(points, graph._areas, degrees)
        return graph._changed(said, Geometry.of_points(points, degrees))

    def link_islands(self) -> Self:
        """A graph in which each island is a neighbour of its nearest area.

        Distances are between borders if the graph has polygons, and else between centroids.
        The nearest area may be another island. Larger components are not joined.
        """
        islands = np.flatnonzero(np.diff(self._adjacency.indptr) == 0)
        if not len(islands) or len(self) == 1:
            return self
        if self._geometry is None:
            raise InputError(
                "Islands cannot be linked without knowing where the areas lie. Give shapes or "
                "centroids with --map (with_polygons or with_centroids in Python)."
            )
        nearest = nearest_areas(self._geometry, islands)
        links = sparse.csr_array((np.ones(len(islands)), (islands, nearest)), self._adjacency.shape)
        pairs = [(self._areas[i], self._areas[j]) for i, j in zip(islands, nearest, strict=True)]
        linked = type(self)((self._adjacency + links + links.T).sign(), self._areas)
        said = [*self._notices, f"Each island was linked to its nearest area: {listing(pairs)}."]
        return linked._changed(said, self._geometry, self._attributes)

    @classmethod
    def _of_shapes(cls, found: shapes.Shapes, contiguity: str, snap: float | None) -> Self:
        found = shapes.polygons(found)
        graph = cls(contiguous(found, contiguity, snap), found.labels)
        return graph._changed((), shapes.outlines(found), found.attributes)

    def _numbered_like(self, labels: Iterable[Any]) -> Self:
        """From 1, as R-INLA would number it, unless the labels count from 0 as the file does."""
        if not self._from_zero:
            return self
        with notices.collected() as said:
            areas = counted_like(self._areas, labels)
        graph = self._changed(said)
        graph._areas, graph._from_zero = areas, False
        return graph

    def _changed(
        self,
        said: Iterable[str],
        geometry: Geometry | None = None,
        attributes: Attributes | None = None,
    ) -> Self:
        graph = copy.copy(self)
        graph._notices = (*self._notices, *said)
        graph._geometry = geometry or self._geometry
        if attributes is not None and attributes.columns:
            graph._attributes = attributes
        return graph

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

    def __str__(self) -> str:
        components = self.components
        return repr(self) if len(components) == 1 else f"{self!r}\n{describe_parts(components)}"

    def __repr__(self) -> str:
        counts = {
            "area": len(self),
            "edge": self._adjacency.nnz // 2,
            "component": len(self.components),
            "island": len(self.islands),
        }
        parts = (f"{count} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
        return f"<Graph: {', '.join(parts)}>"
