"""Sparse matrices in the form that the core takes: CSR, with sorted and distinct indices."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import linalg, sparse

from hymik import _core
from hymik._base.typing import Floats, Integers, Sparse


def canonical(matrix: Sparse) -> Sparse:
    """`matrix` as canonical CSR. One that is CSR already may be tidied in place."""
    result = sparse.csr_array(matrix, dtype=np.float64)
    result.sum_duplicates()
    return result


def diagonal(values: Floats) -> Sparse:
    """A diagonal matrix that stores only its non-zero entries."""
    stored = values != 0
    starts = np.concatenate([[0], np.cumsum(stored)])
    return sparse.csr_array((values[stored], np.flatnonzero(stored), starts), (len(values),) * 2)


def identity(size: int) -> Sparse:
    return diagonal(np.ones(size))


def shifted(matrix: Sparse, shift: float) -> Sparse:
    """matrix + shift · I."""
    return canonical(matrix + shift * identity(matrix.shape[0])) if shift else matrix


def stacked(blocks: Sequence[Sparse], columns: int, offsets: Sequence[int] | None = None) -> Sparse:
    """CSR blocks, one under another, each moved to the right by its offset."""
    moves = [0] * len(blocks) if offsets is None else offsets
    none = np.zeros(0, dtype=np.int32)
    lengths = np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)])
    indices = [block.indices + move for block, move in zip(blocks, moves, strict=True)]
    values = np.concatenate([np.zeros(0), *(block.data for block in blocks)])
    parts = (values, np.concatenate([none, *indices]), np.cumsum(lengths))
    return sparse.csr_array(parts, (len(lengths) - 1, columns))


def embedded(block: Sparse, offset: int, size: int) -> Sparse:
    """A square matrix of order `size` that is zero apart from `block`, on its diagonal."""
    starts = np.full(size + 1, block.nnz)
    starts[:offset] = 0
    starts[offset : offset + block.shape[0] + 1] = block.indptr
    return sparse.csr_array((block.data, block.indices + offset, starts), (size, size))


def product(factors: Sequence[Sparse]) -> Sparse:
    """The Kronecker product, in which the last factor runs fastest."""
    return reduce(_core.kronecker, factors)


def selection(size: int, without: Integers) -> Sparse:
    """The identity, less some of its rows."""
    kept = np.delete(np.arange(size), without)
    return sparse.csr_array((np.ones(len(kept)), kept, np.arange(len(kept) + 1)), (len(kept), size))


def pivots(rows: Floats) -> Integers:
    """As many columns as there are rows, on which those rows are far from dependent."""
    if not len(rows):
        return np.zeros(0, dtype=np.int64)
    return linalg.qr(rows, mode="r", pivoting=True)[1][: len(rows)].astype(np.int64)
