import math
from functools import cached_property

import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical, diagonal, embedded, identity, shifted, stacked
from hymik._base.typing import Floats, Sparse
from hymik._model.parameters import Hyperparameter, precision
from hymik._model.structures.base import Context, Factor, Reduction, rough_log_precision
from hymik._model.structures.constant import basis_of, values_of


class Bym(Factor):
    """γ = u + v, where u is an ICAR with its constraints, and v is independent and has none.

    The variables are (γ, u), and the penalties are u'Ru and |γ − u|².
    """

    words = "a Besag-York-Mollié (BYM) effect"
    levels = "graph"
    options = ("graph",)
    centres_parts = True
    hyperparameters: tuple[Hyperparameter, ...] = (precision("tau_{}_iid"),)

    def __init__(self, context: Context) -> None:
        assert context.icar is not None
        self.icar = icar = context.icar(context.scale)
        size, self._jitter = context.size, context.jitter
        super().__init__(context, _penalties(shifted(icar.matrix, self._jitter), identity(size)))
        self.rows = stacked([icar.null], 2 * size, [size])
        self.pins = self.pivots = icar.pins + size
        self._logdet = (
            icar.shifted_logdet(np.ones(1), self._jitter) if self._jitter else icar.logdet
        )

    @cached_property
    def pattern(self) -> Sparse:
        return self.icar.matrix

    def _log_precisions(self, theta: Floats) -> tuple[Floats, Floats]:
        """Those of u and of v, over τ, and their derivatives."""
        return np.array([0, theta[0]]), np.array([[0.0], [1.0]])

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        logs, slopes = self._log_precisions(theta)
        return np.exp(logs), np.exp(logs)[:, None] * slopes

    def logdet(self, theta: Floats) -> tuple[float, Floats]:
        (logs, slopes), ranks = self._log_precisions(theta), np.array([self.icar.rank, self.size])
        return float(ranks @ logs) + self._logdet, ranks @ slopes

    def constraint_words(self, column: str) -> str:
        return f"its structured part {super().constraint_words(column)}"

    def reduction(self) -> Reduction:
        parts = self.icar.eigenblocks()
        basis = basis_of(parts)
        penalties = _penalties(diagonal(values_of(parts) + self._jitter), basis)
        return Reduction(canonical(sparse.block_diag([identity(self.size), basis])), penalties, [])

    def guess(self, effects: Floats, noise: Floats) -> tuple[Floats, Sparse]:
        # v takes a quarter of the variance, and u half of the roughness.
        marginal, structured = (
            rough_log_precision(R, effects.size, effects, noise)
            for R in (identity(self.size), self.icar.matrix)
        )
        return np.array([marginal - structured + math.log(2)]), self.icar.matrix / 2


def _penalties(structure: Sparse, basis: Sparse) -> list[Sparse]:
    """For the variables (γ, z), where u = basis · z has orthonormal columns."""
    size, width = basis.shape
    gap = sparse.bmat([[identity(size), -basis], [-basis.T, identity(width)]])
    return [embedded(structure, size, size + width), canonical(gap)]
