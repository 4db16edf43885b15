"""Checked copies of the caller's arrays.

SciPy's conversions trust a matrix's index arrays and its cached flags, and can crash on broken
ones. So each format is read here, and SciPy sees only copies that have been checked.
"""

from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hymik._base.errors import InputError
from hymik._base.typing import Floats, Integers, Sparse

LARGEST_INDEX = np.iinfo(np.int32).max - 1


def real_array(name: str, values: Any) -> Floats:
    """A C-contiguous copy in double precision."""
    if np.ma.is_masked(values):
        raise InputError(f"There are masked entries in {name}. Fill them first.")
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give {name} as a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        raise InputError(f"There are complex numbers in {name}. Give real ones.")
    if array.dtype.kind not in "biuf":
        raise InputError(f"Give {name} as an array of real numbers, not of dtype {array.dtype}.")
    return np.array(array, dtype=np.float64, order="C")


def right_hand_side(values: Any, size: int) -> Floats:
    """b, of shape (size,) or (size, columns)."""
    b = (
        checked_matrix("b", values).toarray()
        if sparse.issparse(values)
        else real_array("b", values)
    )
    if b.ndim not in (1, 2) or len(b) != size:
        raise InputError(f"b must have the shape ({size},) or ({size}, columns), not {b.shape}.")
    if not np.isfinite(b).all():
        row = np.argwhere(~np.isfinite(b))[0, 0]
        raise InputError(f"There is a NaN or infinite value in row {row} of b. Give finite values.")
    return b


def checked_rows(name: str, rows: Any) -> Sparse:
    """As `checked_matrix`, but a dense vector stands for one row."""
    if not sparse.issparse(rows) and (rows := real_array(name, rows)).ndim == 1:
        rows = rows[None]
    return checked_matrix(name, rows)


def checked_square(name: str, matrix: Any) -> Sparse:
    checked = checked_matrix(name, matrix)
    if checked.shape[0] != checked.shape[1] or checked.shape[0] == 0:
        raise InputError(
            f"Give {name} as a square matrix with at least one row, not of shape {checked.shape}."
        )
    return checked


def checked_matrix(name: str, matrix: Any) -> Sparse:
    """A finite copy in canonical CSR form. Duplicates are summed, and stored zeros are kept."""
    if not sparse.issparse(matrix):
        matrix = real_array(name, matrix)
    if len(matrix.shape) != 2:
        raise InputError(f"Give {name} two dimensions, not the shape {matrix.shape}.")
    if max(matrix.shape) > LARGEST_INDEX:
        raise InputError(f"Give {name} fewer than 2^31 rows and columns, not {matrix.shape}.")
    read = _READERS[matrix.format] if sparse.issparse(matrix) else _read_dense
    try:
        copy = read(name, matrix).tocsr()
    except _Broken as error:
        raise InputError(
            f"The sparse storage of {name} is broken: {error}. Build the matrix again."
        ) from None
    copy.sum_duplicates()
    if not np.isfinite(copy.data).all():
        entry = np.flatnonzero(~np.isfinite(copy.data))[0]
        kind = "a NaN" if np.isnan(copy.data[entry]) else "an infinite value"
        raise InputError(
            f"There is {kind} at {position(copy, entry)} of {name}. Give finite values."
        )
    return copy


def rows_of(matrix: Sparse) -> Integers:
    """The row of each entry of a CSR matrix."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))


def position(matrix: Sparse, entry: int | np.integer[Any]) -> tuple[int, int]:
    """The row and column of one entry of a CSR matrix."""
    return int(np.searchsorted(matrix.indptr, entry, side="right")) - 1, int(matrix.indices[entry])


class _Broken(Exception):
    pass


def _integers(values: Any) -> NDArray[Any]:
    try:
        array = np.array(values)
    except ValueError:
        raise _Broken("its indices are ragged") from None
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise _Broken("its indices are not a vector of integers")
    return array


def _indices(values: Any, limit: int) -> Integers:
    array = _integers(values)
    if array.size and (array.min() < 0 or array.max() >= limit):
        raise _Broken("an index is out of range")
    return array.astype(np.int32, copy=False)


def _compressed(
    name: str, matrix: Sparse, outer: int, inner: int, block: tuple[int, ...] = ()
) -> tuple[Floats, Integers, Integers]:
    values, indices = real_array(name, matrix.data), _integers(matrix.indices)
    if values.shape != indices.shape + block:
        raise _Broken("its values and indices differ in number")
    starts = _indices(matrix.indptr, min(len(indices), LARGEST_INDEX) + 1)
    if len(starts) != outer + 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
        raise _Broken("its index pointers do not rise from zero, one for each row or column")
    return values[: starts[-1]], _indices(indices[: starts[-1]], inner), starts


def _triplets(name: str, values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Sparse:
    values = real_array(name, values)
    rows, columns = _indices(rows, shape[0]), _indices(columns, shape[1])
    if not values.shape == rows.shape == columns.shape:
        raise _Broken("its values and indices differ in number")
    return sparse.coo_array((values, (rows, columns)), shape)


def _read_dense(name: str, matrix: Floats) -> Sparse:
    return sparse.csr_array(matrix)


def _read_csr(name: str, matrix: Sparse) -> Sparse:
    return sparse.csr_array(_compressed(name, matrix, *matrix.shape), matrix.shape)


def _read_csc(name: str, matrix: Sparse) -> Sparse:
    return sparse.csc_array(_compressed(name, matrix, *matrix.shape[::-1]), matrix.shape)


def _read_bsr(name: str, matrix: Sparse) -> Sparse:
    (rows, columns), block = matrix.shape, np.shape(matrix.data)[1:]
    if len(block) != 2 or 0 in block or rows % block[0] or columns % block[1]:
        raise _Broken("its blocks do not tile it")
    parts = _compressed(name, matrix, rows // block[0], columns // block[1], block)
    return sparse.bsr_array(parts, matrix.shape)


def _read_coo(name: str, matrix: Sparse) -> Sparse:
    return _triplets(name, matrix.data, matrix.row, matrix.col, matrix.shape)


def _read_dia(name: str, matrix: Sparse) -> Sparse:
    values, offsets = real_array(name, matrix.data), _integers(matrix.offsets).astype(np.int64)
    if values.ndim != 2 or len(values) != len(offsets):
        raise _Broken("its diagonals and offsets differ in number")
    band, columns = np.nonzero(values[:, : matrix.shape[1]])
    rows = columns - offsets[band]
    inside = (rows >= 0) & (rows < matrix.shape[0])
    entries = values[band, columns][inside]
    return _triplets(name, entries, rows[inside], columns[inside], matrix.shape)


def _read_lil(name: str, matrix: Sparse) -> Sparse:
    lengths = [len(row) for row in matrix.rows]
    if lengths != [len(row) for row in matrix.data]:
        raise _Broken("its values and indices differ in number")
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return _triplets(name, [*chain(*matrix.data)], rows, [*chain(*matrix.rows)], matrix.shape)


def _read_dok(name: str, matrix: Sparse) -> Sparse:
    rows, columns = ([key[axis] for key in matrix.keys()] for axis in (0, 1))  # noqa: SIM118
    return _triplets(name, list(matrix.values()), rows, columns, matrix.shape)


_READERS: dict[str, Callable[[str, Sparse], Sparse]] = {
    "bsr": _read_bsr,
    "coo": _read_coo,
    "csc": _read_csc,
    "csr": _read_csr,
    "dia": _read_dia,
    "dok": _read_dok,
    "lil": _read_lil,
}
