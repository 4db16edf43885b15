import math

import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical, identity
from hymik._base.typing import Floats
from hymik._matrices.base import Eigenblock, Structure
from hymik._matrices.random_walk import polynomials


class Cycle(Structure):
    """R = D'D, where D takes first or second differences, and the last entry precedes the first."""

    def __init__(self, size: int, scale: bool, order: int = 1) -> None:
        self._plain = (2 * np.sin(np.pi * np.arange(1, size) / size)) ** (2 * order)
        # Every diagonal entry of R⁺ is the same.
        self.factor = float(np.sum(1 / self._plain)) / size if scale else 1.0
        differences = identity(size)[np.roll(np.arange(size), 1)] - identity(size)
        if order == 2:
            differences = differences @ differences
        self.matrix = canonical(self.factor * (differences.T @ differences))
        self.null = sparse.csr_array(polynomials(size, 1))
        self.logdet = 2 * order * math.log(size) + self.rank * math.log(self.factor)
        self.pins = np.zeros(1, dtype=np.int64)

    def eigenvalues(self) -> Floats:
        return self.factor * self._plain

    def eigenblocks(self) -> list[Eigenblock]:
        steps = np.arange(self.size)
        angles = 2 * np.pi * np.outer(steps, steps[1:]) / self.size
        hartley = (np.cos(angles) + np.sin(angles)) / math.sqrt(self.size)
        return [Eigenblock(steps, self.eigenvalues(), hartley)]
