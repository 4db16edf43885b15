import math

import numpy as np
from scipy import linalg, sparse

from hymik._base.sparse import canonical
from hymik._base.typing import Floats, Sparse
from hymik._matrices.base import Eigenblock, Structure


def polynomials(size: int, count: int) -> Floats:
    """The first `count` of the constant and the linear function, as orthonormal rows."""
    rows = np.array([np.ones(size), np.arange(size) - (size - 1) / 2])[:count]
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


class RandomWalk(Structure):
    """R = D'D, where D takes first or second differences.

    The smallest eigenvalue of a long second-order walk is near the rounding error of the largest,
    so the determinant and the scale come from closed forms.
    """

    def __init__(self, size: int, order: int, scale: bool) -> None:
        self.order = order
        self.factor = _generalised_variance(size, order) if scale else 1.0
        differences = _differences(size, order)
        self.matrix = canonical(self.factor * (differences.T @ differences))
        self.null = sparse.csr_array(polynomials(size, order))
        determinant = size if order == 1 else size**2 * (size**2 - 1) / 12
        self.logdet = math.log(determinant) + self.rank * math.log(self.factor)
        self.pins = np.array([size // 2] if order == 1 else [size // 4, size - 1 - size // 4])

    def eigenvalues(self) -> Floats:
        if self.order == 1:
            angles = np.pi * np.arange(1, self.size) / self.size
            return self.factor * (2 * np.sin(angles / 2)) ** 2
        # DD' is a band of constants, with the same non-zero eigenvalues.
        band = np.repeat([[6.0], [-4.0], [1.0]], self.rank, axis=1)[: self.rank]
        return self.factor * np.maximum(linalg.eigvals_banded(band, lower=True), 0)

    def eigenblocks(self) -> list[Eigenblock]:
        steps = np.arange(self.size)
        if self.order == 1:
            cosines = np.cos(np.outer(steps + 0.5, np.pi * steps[1:] / self.size))
            return [Eigenblock(steps, self.eigenvalues(), cosines * math.sqrt(2 / self.size))]
        # The singular values of D keep twice the digits of the eigenvalues of D'D.
        _, values, rows = np.linalg.svd(_differences(self.size, 2).toarray(), full_matrices=False)
        null = polynomials(self.size, 2)
        return [Eigenblock(steps, self.factor * values**2, (rows - rows @ null.T @ null).T)]


def _differences(size: int, order: int) -> Sparse:
    rows = size - order
    values = np.tile([-1.0, 1.0] if order == 1 else [1.0, -2.0, 1.0], rows)
    columns = np.add.outer(np.arange(rows), np.arange(order + 1)).ravel()
    return sparse.csr_array((values, columns, np.arange(rows + 1) * (order + 1)), (rows, size))


def _generalised_variance(size: int, order: int) -> float:
    """The geometric mean of diag(R⁺).

    R⁺ = PSS'P, where S takes cumulative sums `order` times and P projects off the null space.
    """
    null = polynomials(size, order).T
    image = null
    for _ in range(order):
        image = np.cumsum(image[::-1], axis=0)[::-1]
    for _ in range(order):
        image = np.cumsum(image, axis=0)
    plain = np.cumsum(np.arange(1.0, size + 1) ** (2 * order - 2))
    variances = plain + np.sum(null * (null @ (null.T @ image) - 2 * image), axis=1)
    return math.exp(np.log(variances).mean())
