"""The pattern of a symmetric matrix, which stays fixed while its values change."""

from copy import copy
from typing import Any

import numpy as np
from scipy import sparse

from hymik._base.errors import InputError
from hymik._base.sparse import identity
from hymik._base.typing import Floats, Sparse
from hymik.gmrf._arrays import checked_square, position, rows_of

# Q_ij and Q_ji may differ by this share of √(Q_ii Q_jj), which is far more than sums round by.
_ASYMMETRY = 1e-10


def with_values(matrix: Sparse, values: Floats) -> Sparse:
    """A CSR matrix that shares the index arrays of `matrix`."""
    other = copy(matrix)
    other.data = values
    return other


def checked_symmetric(name: str, matrix: Any) -> Sparse:
    checked = checked_square(name, matrix)
    return Pattern(checked).fill(name, checked)


class Pattern:
    """The stored entries of a canonical CSR matrix, their mirror images and the diagonal."""

    def __init__(self, matrix: Sparse) -> None:
        self.size: int = matrix.shape[0]
        ones = with_values(matrix, np.ones(matrix.nnz))
        self._template = sparse.csr_array(ones + ones.T + identity(self.size))
        self._template.sum_duplicates()
        self._mirror = with_values(self._template, np.arange(self._template.nnz)).T.tocsr().data
        self.diagonal = np.flatnonzero(rows_of(self._template) == self._template.indices)

    def fill(self, name: str, matrix: Sparse) -> Sparse:
        """A canonical CSR matrix on this pattern, with its two triangles made exactly equal."""
        values = self._place(name, matrix)
        mirrored = values[self._mirror]
        if (uneven := np.flatnonzero(values != mirrored)).size:
            own, other = values[uneven] / 2, mirrored[uneven] / 2
            roots, columns = np.sqrt(np.abs(values[self.diagonal])), self._template.indices
            scale = roots[columns[uneven]] * roots[columns[self._mirror[uneven]]]
            wrong = np.abs(own - other) > _ASYMMETRY * np.maximum(scale / 2, np.abs(own))
            if wrong.any():
                entry = uneven[np.argmax(wrong)]
                at = position(self._template, entry)
                raise InputError(
                    f"The {name.removeprefix('the ')} is not symmetric: it has {values[entry]} at "
                    f"{at} but {mirrored[entry]} at {at[::-1]}. Store both triangles, with equal "
                    "values."
                )
            values[uneven] = own + other
        return with_values(self._template, values)

    def _place(self, name: str, matrix: Sparse) -> Floats:
        template = self._template
        if matrix.shape != template.shape:
            raise InputError(
                f"The pattern of {name} has changed: its shape is {matrix.shape}, and was "
                f"{template.shape}. Make a new object for it."
            )
        same_rows = np.array_equal(matrix.indptr, template.indptr)
        if same_rows and np.array_equal(matrix.indices, template.indices):
            return matrix.data.copy()
        known, given = (rows_of(m) * self.size + m.indices for m in (template, matrix))
        places = np.searchsorted(known, given)  # in range, as the last diagonal entry is known
        found = known[places] == given
        if (new := ~found & (matrix.data != 0)).any():
            raise InputError(
                f"The pattern of {name} has changed: it has a new entry at "
                f"{position(matrix, np.argmax(new))}. Make a new object for it, or store that "
                "entry in the first matrix, if only as a zero."
            )
        values = np.zeros(template.nnz)
        values[places[found]] = matrix.data[found]
        return values
