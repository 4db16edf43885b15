"""Z, which takes all terms' effects to the predictors. It is linear in the loadings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik._base.typing import Floats, Integers, Sparse
from hymik._model.predictors import Predictors
from hymik._model.term import Term


class Loading(NamedTuple):
    position: int  # among all hyperparameters
    term: int
    rows: Integers  # the predictors with data that it acts on
    entries: Integers  # of Z
    slopes: Floats  # of those entries


class Incidence:
    def __init__(self, terms: Sequence[Term], predictors: Predictors) -> None:
        places, count = predictors.places, len(terms)
        starts = np.cumsum([0, *(term.effects for term in terms)])
        effects = np.empty((len(places), count), dtype=np.int32)
        weights = np.empty(effects.shape)
        for i, term in enumerate(terms):
            effects[:, i], weights[:, i] = (
                starts[i] + term.effect_of(places),
                term.weight_of(places),
            )

        def matrix(values: Floats) -> Sparse:
            parts = (values.ravel(), effects.ravel(), count * np.arange(len(places) + 1))
            return predictors.extended(sparse.csr_array(parts, (len(places), starts[-1])))

        self.loadings: list[Loading] = []
        if all(term.shared is None for term in terms):
            self.matrix = matrix(weights)  # with every loading at one
            return
        # An average can cancel at one loading and not at another, so the pattern comes first.
        self.matrix = matrix(np.ones_like(weights))
        keys, first = _keys(self.matrix), 0

        def placed(values: Floats) -> tuple[Integers, Floats]:
            part = matrix(values).copy()
            part.eliminate_zeros()
            return np.searchsorted(keys, _keys(part)), part.data

        entries, values = placed(weights)
        self.matrix.data[:] = 0
        self.matrix.data[entries] = values
        for i, term in enumerate(terms):
            if term.shared is not None:
                level = term.shared.level_of(places)
                for k in range(1, len(term.shared.labels)):
                    own = placed(weights * np.outer(level == k, np.arange(count) == i))
                    rows = np.flatnonzero(level[: predictors.observed] == k)
                    self.loadings.append(
                        Loading(first + term.loadings.start + k - 1, i, rows, *own)
                    )
            first += len(term.hyperparameters)

    def values(self, theta: Floats) -> Floats:
        """Z's entries, for all hyperparameters on their internal scale."""
        values = self.matrix.data.copy()
        for loading in self.loadings:
            values[loading.entries] += (theta[loading.position] - 1) * loading.slopes
        return values

    def at(self, theta: Floats) -> Sparse:
        parts = (self.values(theta), self.matrix.indices, self.matrix.indptr)
        return sparse.csr_array(parts, self.matrix.shape)


def _keys(matrix: Sparse) -> Integers:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows * matrix.shape[1] + matrix.indices
