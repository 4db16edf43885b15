"""What the chains kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hymik._base.typing import Floats, Integers, Sparse
from hymik._model.labels import Labels
from hymik._model.problem import Problem

# Rows may far outnumber effects, so their draws are worked out for this many at a time.
AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Trace:
    """Every array begins with the axes (chains, draws)."""

    thetas: Floats  # all hyperparameters, on their internal scale
    # The fixed effects in the data's units, then each term's effects: `Labels.outputs` without
    # the predictors.
    effects: Floats
    statistics: dict[str, NDArray[Any]]  # of each draw, under ArviZ's names

    def output(self, labels: Labels, name: str) -> Floats:
        """The fixed effects, or one term's."""
        where, skipped = labels.outputs[name], labels.outputs["predictors"].stop
        return self.effects[:, :, where.start - skipped : where.stop - skipped]

    def natural(self, labels: Labels) -> Floats:
        """The hyperparameters on their natural scale."""
        values = self.thetas.copy()
        for j, each in enumerate(labels.hyperparameters):
            values[:, :, j] = each.natural(values[:, :, j])
        return values

    def predictors(self, problem: Problem, where: Integers) -> Iterator[tuple[slice, Floats]]:
        """Runs of `where`, with the draws of the predictors that it names."""
        lead, size = self.effects.shape[:2], problem.fixed.size
        effects = self.effects.reshape(lead[0] * lead[1], -1)
        thetas = self.thetas.reshape(len(effects), self.thetas.shape[2])
        incidence, predictors = problem.incidence, problem.predictors
        # Z is linear in each loading, and `incidence.matrix` has them all at one.
        ones = np.ones(thetas.shape[1])
        parts: list[tuple[Sparse, Floats | float]] = [(incidence.matrix, 1.0)]
        for j in (loading.position for loading in incidence.loadings):
            step = incidence.at(ones + (np.arange(len(ones)) == j)) - incidence.matrix
            parts.append((step, thetas[:, j] - 1))
        for start in range(0, len(where), AT_ONCE):
            rows = where[run := slice(start, start + AT_ONCE)]
            eta = predictors.covariates[rows] @ effects[:, 1:size].T + effects[:, 0]
            eta += predictors.offsets[rows, None]
            for matrix, factors in parts:
                some = matrix[rows]
                used = np.unique(some.indices)
                eta += some[:, used] @ effects[:, size + used].T * factors
            yield run, eta.T.reshape(*lead, -1)
