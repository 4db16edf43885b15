"""Which areas a piece holds: its group, the overlap, and what it needs to stand alone."""

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from hymik._base.typing import Booleans, Integers, Sparse
from hymik._model.flats import Flats, with_flats
from hymik._model.study import Study
from hymik._routes.pieces.balance import induced
from hymik._routes.pieces.suitability import over_areas
from hymik._routes.pieces.task import independent

_ROUNDING = 1e-12


class Cutter:
    def __init__(self, study: Study, adjacency: Sparse, home: Integers) -> None:
        self._home, self._links = home, induced(adjacency, np.arange(len(home)))
        self._component = connected_components(self._links, directed=False)[1]
        self._needs = _needs(study, adjacency)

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


def _needs(study: Study, adjacency: Sparse) -> Booleans:
    """(needs, areas): a piece must have an area for each need that the whole map meets.

    They are a neighbour, data that bound the level on each side, data for each varying slope, and
    data that bound each free trend that all the areas share.
    """
    problem, likelihood = study.problem, study.problem.likelihood
    places = problem.observed
    below, above = (likelihood.total(1.0 * side) > 0 for side in likelihood.family.bounds())
    evidence = [below, above]
    evidence += [term.weight_of(places) != 0 for term in problem.terms if term.written.weights]
    local = independent(study)
    for term in with_flats(problem.terms):
        if over_areas(term):
            continue
        flats = Flats.of(term, places, False)
        # A trend of a level that only some areas have, such as a province, is not everyone's need.
        own = [i for i, axis in enumerate(term.axes) if axis.reading in local]
        levels = np.delete(flats.levels, own, axis=1)
        kinds, kind_of = np.unique(levels, axis=0, return_inverse=True)
        for kind in range(len(kinds)):
            tilt = flats.images @ (1.0 * (kind_of.ravel() == kind))
            early, late = tilt < -_ROUNDING, tilt > _ROUNDING
            evidence += [(late & above) | (early & below), (late & below) | (early & above)]
            if "time" in term.roles:  # every time has a risk, with or without rows
                evidence += [early, late]
    counts = [np.bincount(places.area, rows, adjacency.shape[0]) for rows in evidence]
    needs = np.array([np.diff(adjacency.indptr), *counts]) > 0
    return needs[needs.any(axis=1)]
