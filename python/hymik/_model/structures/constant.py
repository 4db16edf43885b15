"""Factors that are one structure matrix, and have no hyperparameter."""

import math

import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical, diagonal
from hymik._base.typing import Floats, Sparse
from hymik._matrices import Eigenblock, Structure
from hymik._matrices.random_walk import polynomials
from hymik._model.structures.base import Context, Factor, Reduction


class Constant(Factor):
    def __init__(self, context: Context, structure: Structure, sums: int | None = None) -> None:
        """The first `sums` rows of the null space are its constants; by default all are."""
        super().__init__(context, [structure.matrix])
        self.structure, self.rows = structure, structure.null
        self.pins = self.pivots = structure.pins
        if sums is not None and sums < structure.nullity and not context.complete:
            self.rows, self.free = structure.null[:sums], structure.null[sums:].toarray()

    def logdet(self, theta: Floats) -> tuple[float, Floats]:
        return self.structure.logdet, np.zeros(0)

    def shifted_log_variance(self, degree: int, shift: float) -> float:
        """`log_variance` under R + shift · I."""
        (values, vectors), row = self.spectral(np.zeros(0)), polynomials(self.size, degree + 1)[-1]
        return math.log(np.sum((row if vectors is None else row @ vectors) ** 2 / (values + shift)))

    def reduction(self) -> Reduction:
        parts = self.structure.eigenblocks()
        if len(self.free):
            ((members, values, vectors),) = parts
            values, vectors = np.pad(values, (0, len(self.free))), np.hstack([vectors, self.free.T])
            parts = [Eigenblock(members, values, vectors)]
        starts = np.cumsum([0, *(len(part.values) for part in parts)]).tolist()
        blocks = [(p.members, p.vectors, start) for p, start in zip(parts, starts, strict=False)]
        return Reduction(basis_of(parts), [diagonal(values_of(parts))], blocks)

    def guess(self, effects: Floats, noise: Floats) -> tuple[Floats, Sparse]:
        return np.zeros(0), self.structure.matrix

    def spectral(self, theta: Floats) -> tuple[Floats, Floats | None]:
        parts = self.structure.eigenblocks()
        return values_of(parts), parts[0].vectors if len(parts) == 1 else basis_of(parts).toarray()

    def draw(self, theta: Floats, scales: Floats, rng: np.random.Generator) -> Floats:
        return self.structure.draw(scales, 0.0, rng)


def values_of(parts: list[Eigenblock]) -> Floats:
    return np.concatenate([part.values for part in parts])


def basis_of(parts: list[Eigenblock]) -> Sparse:
    """All eigenvectors as columns, in the order of `values_of`."""
    order = np.argsort(np.concatenate([part.members for part in parts]))
    return canonical(sparse.block_diag([sparse.csr_array(p.vectors) for p in parts], "csr")[order])
