"""A matrix that the user supplies, whose null space has to be found."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.sparse import canonical, pivots, stacked
from hymik._base.typing import Floats, Sparse
from hymik._matrices.base import Eigenblock, Structure

# As shares of the largest eigenvalue: rounding error, and the least that is surely more than that.
_ZERO, _POSITIVE = 1e-14, 1e-12
_LARGEST_DENSE = 4000


class Given(Structure):
    """The first `sums` rows of `null` are constant on one connected block each."""

    def __init__(self, matrix: Sparse, scale: bool) -> None:
        self.matrix = canonical(matrix.copy())
        size, ones = self.size, np.ones(self.size)
        _, block_of = connected_components(self.matrix != 0, directed=False)
        uneven = np.abs(self.matrix @ ones) > _POSITIVE * (abs(self.matrix) @ ones)
        level = np.flatnonzero(np.bincount(block_of, uneven) == 0)
        members = np.flatnonzero(np.isin(block_of, level))
        values = np.bincount(block_of)[block_of[members]] ** -0.5
        where = (np.searchsorted(level, block_of[members]), members)
        self.null = canonical(sparse.coo_array((values, where), (len(level), size)))
        self.sums, self.pins = len(level), self.null.indices[self.null.indptr[:-1]].astype(np.int64)
        if not self._definite():
            self._complete_null_space()
        field = _core.Gaussian(self.matrix, self.null, self.pins, 1)
        self.logdet = field.logdet()
        if scale:
            log_variance = float(np.log(field.variances(1)).mean())
            self.matrix.data *= np.exp(log_variance)
            self.logdet += self.rank * log_variance

    def _definite(self) -> bool:
        with suppress(np.linalg.LinAlgError):
            variances = _core.Gaussian(self.matrix, self.null, self.pins, 1).variances(1)
            return bool(np.max(variances * self.matrix.diagonal()) < 1e9 and variances.min() > 0)
        return False

    def _complete_null_space(self) -> None:
        if self.size > _LARGEST_DENSE:
            raise InputError(
                f"its matrix is singular beyond its blocks' constants, or not positive "
                f"semidefinite. Above {_LARGEST_DENSE:,} rows, give a positive definite one."
            )
        sums = self.null.toarray()
        dense = self.matrix.toarray()
        values, vectors = np.linalg.eigh(dense + dense.diagonal().max() * sums.T @ sums)
        if values[0] < -_POSITIVE * values[-1]:
            raise InputError(
                f"its matrix has the negative eigenvalue {values[0]:.3g}. Give a precision: "
                "symmetric and positive semidefinite."
            )
        shares = np.abs(values) / values[-1]
        if ((shares > _ZERO) & (shares < _POSITIVE)).any():
            raise InputError(
                "its matrix has an eigenvalue that cannot be told from rounding error, so its "
                "rank is unknown. Give it in full precision, or add a little to its diagonal."
            )
        further = vectors[:, shares <= _ZERO].T
        self.null = stacked([self.null, sparse.csr_array(further)], self.size)
        # The further directions, less what the blocks' own pins already hold.
        rest = further - (further[:, self.pins] / sums[:, self.pins].diagonal()) @ sums
        self.pins = np.concatenate([self.pins, pivots(rest)])

    def eigenvalues(self) -> Floats:
        return np.linalg.eigvalsh(self.matrix.toarray())[self.nullity :]

    def eigenblocks(self) -> list[Eigenblock]:
        values, vectors = np.linalg.eigh(self.matrix.toarray())
        vectors = vectors[:, self.nullity :]
        vectors -= self.null.T @ (self.null @ vectors)
        return [Eigenblock(np.arange(self.size), values[self.nullity :], vectors)]
