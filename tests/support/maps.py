"""Small maps. Components are interleaved in the list of areas, and labels are not sorted."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components


@dataclass(frozen=True)
class Map:
    areas: tuple[str, ...]
    edges: tuple[tuple[str, str], ...]

    def adjacency(self):
        position = {area: i for i, area in enumerate(self.areas)}
        matrix = np.zeros((len(self.areas), len(self.areas)))
        for a, b in self.edges:
            matrix[position[a], position[b]] = matrix[position[b], position[a]] = 1
        return matrix

    def components(self):
        """The positions of the areas of each component, islands included."""
        count, labels = connected_components(self.adjacency())
        return [np.flatnonzero(labels == label) for label in range(count)]


def _parse(areas, edges):
    return Map(tuple(areas.split()), tuple(tuple(edge.split("-")) for edge in edges.split()))


def lattice(rows, columns):
    name = "r{}c{}".format
    cells = [(i, j) for i in range(rows) for j in range(columns)]
    down = [(name(i, j), name(i + 1, j)) for i, j in cells if i + 1 < rows]
    across = [(name(i, j), name(i, j + 1)) for i, j in cells if j + 1 < columns]
    return Map(tuple(name(*cell) for cell in cells), tuple(down + across))


CONNECTED = _parse(
    "oak birch yew elm larch pine",
    "oak-birch birch-yew yew-oak yew-elm elm-larch larch-pine pine-elm birch-elm",
)
# Components of four and three areas, and the islands skye and iona.
ARCHIPELAGO = _parse(
    "oak skye tay birch spey yew iona elm clyde",
    "oak-birch birch-yew yew-oak yew-elm tay-spey spey-clyde",
)
WITH_PAIR = _parse("tay oak birch spey yew", "oak-birch birch-yew tay-spey")
ONLY_ISLANDS = _parse("skye iona mull jura", "")

MAPS = {"connected": CONNECTED, "archipelago": ARCHIPELAGO, "with_pair": WITH_PAIR}
