"""From any constraint rows to independent ones with the same null space.

Eliminating the sparse Gram matrix CC' of unit rows gives, as each pivot, a row's squared distance
from the rows before it. Squares lose half the digits, so a small pivot only makes a row suspect.
Its distance is then measured on C itself. A suspect within rounding of the others is dropped, and
any other is replaced by what it adds to them.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.sparse import canonical, identity, stacked
from hymik._base.typing import Booleans, Floats, Sparse
from hymik.gmrf._arrays import rows_of

_SHIFT = 1e-12  # keeps the pivot of a redundant row away from zero
_SUSPECT_PIVOT = 1e-5
_REDUNDANT_DISTANCE = 1e-11
_ROUNDING = 1e-14
_PROBES = 4
_ROUNDS = 20
_ROWS_AT_ONCE = 256


def independent_rows(constraints: Sparse) -> Sparse:
    """Unit rows (rank, n) that span those of `constraints` (k, n), a canonical CSR matrix."""
    rows, redundant = _unit_rows(constraints), _REDUNDANT_DISTANCE
    for _ in range(_ROUNDS):
        if rows.shape[0] < 2 or not (suspect := _suspects(rows)).any():
            return rows
        span, others = _Span(rows[np.flatnonzero(~suspect)]), rows[np.flatnonzero(suspect)]
        distances = span.distances(others)
        if not (needed := np.flatnonzero(distances > redundant)).size:
            return span.rows
        blocks = np.split(needed, np.arange(_ROWS_AT_ONCE, len(needed), _ROWS_AT_ONCE))
        added = [_unit_rows(span.remainders(others[block], distances[block])) for block in blocks]
        rows = stacked([span.rows, *added], rows.shape[1])
        # Scaling a short remainder to unit length magnifies its rounding error.
        redundant = max(redundant, _ROUNDING / distances[needed].min())
    raise nearly_dependent()


def nearly_dependent() -> InputError:
    return InputError(
        "The constraints are too close to linearly dependent for their rank to be told. "
        "Orthogonalise their rows."
    )


def _unit_rows(matrix: Sparse) -> Sparse:
    rows = canonical(matrix.copy())
    rows.eliminate_zeros()
    rows = rows[np.flatnonzero(np.diff(rows.indptr))]
    if rows.nnz:
        row_of, starts = rows_of(rows), rows.indptr[:-1]
        rows.data /= np.maximum.reduceat(np.abs(rows.data), starts)[row_of]  # or squares overflow
        rows.data /= np.sqrt(np.add.reduceat(rows.data**2, starts))[row_of]
    return canonical(rows)


def _suspects(rows: Sparse) -> Booleans:
    gram = sparse.csc_matrix(rows @ rows.T + _SHIFT * identity(rows.shape[0]))
    gram.indices, gram.indptr = gram.indices.astype(np.intc), gram.indptr.astype(np.intc)
    # The core does not give its pivots, and stops at the first that fails. Of SuperLU's
    # orderings, only this one stays quick when a few rows meet all the others.
    factor = splu(gram, "COLAMD", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factor.U.diagonal()[factor.perm_c] < _SUSPECT_PIVOT


class _Span:
    """The space that some independent rows span."""

    def __init__(self, rows: Sparse) -> None:
        self.rows = canonical(rows)
        none = np.zeros(0, dtype=np.int32)
        try:
            self._gram = _core.Gaussian(
                canonical(rows @ rows.T), stacked([], rows.shape[0]), none, 1
            )
        except _core.NotPositiveDefinite:
            raise nearly_dependent() from None

    def distances(self, others: Sparse) -> Floats:
        """Estimates from random vectors that are orthogonal to the span."""
        probes = np.random.default_rng(0).standard_normal((self.rows.shape[1], _PROBES))
        for _ in range(3):  # each pass removes the rounding error of the last
            probes -= self.rows.T @ self._gram.solve(self.rows @ probes, 1)
        return np.sqrt(np.mean((others @ probes) ** 2, axis=1))

    def remainders(self, others: Sparse, distances: Floats) -> Sparse:
        """`others` less most of their part in the span."""
        multipliers = self._gram.solve((self.rows @ others.T).toarray(), 1)
        # Any multipliers keep the null space, and the small ones would only fill the rows in.
        multipliers[np.abs(multipliers) < 0.1 * distances] = 0
        return others - sparse.csr_array(multipliers.T) @ self.rows
