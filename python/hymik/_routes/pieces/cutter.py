"""Which areas a piece holds: its group, the overlap, and what it needs to stand alone."""

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from hymik._base.typing import Booleans, Integers
from hymik._model.problem import Problem
from hymik._routes.pieces.balance import induced


class Cutter:
    def __init__(self, problem: Problem, home: Integers) -> None:
        self._home, self._component = home, problem.setting.icar.component_of
        self._links = induced(problem.setting.adjacency, np.arange(len(home)))
        self._needs = _needs(problem)

    def piece(self, group: int, overlap: int) -> tuple[Integers, int]:
        """The piece's areas, and how many of them were added beyond the overlap."""
        inside = self._grown(self._home == group, overlap)
        asked = int(inside.sum())
        inside = self._joined(inside)
        while not self._stands(inside):
            wider = self._grown(inside, 1)
            if wider.sum() == inside.sum():  # whole components, such as islands, have no ring
                wider |= self._home == np.argmax(np.bincount(self._home[~inside]))
            inside = self._joined(wider)
        return np.flatnonzero(inside), int(inside.sum()) - asked

    def _stands(self, inside: Booleans) -> bool:
        enough = inside.sum() >= min(2, len(inside))
        return bool(enough and self._needs[:, inside].any(axis=1).all())

    def _grown(self, inside: Booleans, rings: int) -> Booleans:
        sources, limit = np.flatnonzero(inside), min(rings, len(inside))
        return np.isfinite(dijkstra(self._links, indices=sources, min_only=True, limit=limit))

    def _joined(self, inside: Booleans) -> Booleans:
        """With shortest paths between parts that only the cut separates, and no new island.

        Each part would sum to zero by itself, which would force them all to one level.
        """
        inside = inside.copy()
        while True:
            members = np.flatnonzero(inside)
            _, part = connected_components(induced(self._links, members), directed=False)
            component = self._component[members]
            first = part[np.unique(component, return_index=True)[1]]
            main = np.isin(part, first)
            if main.all():
                break
            steps, before, _ = dijkstra(
                self._links, indices=members[main], min_only=True, return_predecessors=True
            )
            # The nearest first: it may bring the others nearer.
            strays = members[~main]
            for area in strays[steps[strays] == steps[strays].min()]:
                while (area := before[area]) >= 0:
                    inside[area] = True
        alone = inside & (self._links @ inside.astype(np.float64) == 0)
        return inside | (self._links @ alone.astype(np.float64) > 0)


def _needs(problem: Problem) -> Booleans:
    """(needs, areas): a piece must have an area for each need that the whole map meets.

    They are a neighbour, data that bound the level on each side, and under RW2 the trend too.
    """
    setting = problem.setting
    area, time = problem.data_cells
    below, above = problem.likelihood.family.bounds()
    evidence = [below, above]
    if setting.order == 2:
        early, late = 2 * time < setting.times - 1, 2 * time > setting.times - 1
        evidence += [early, late]
        evidence += [(late & above) | (early & below), (late & below) | (early & above)]
    counts = [np.bincount(area, rows, setting.areas) for rows in evidence]
    needs = np.array([np.diff(setting.adjacency.indptr), *counts]) > 0
    return needs[needs.any(axis=1)]
