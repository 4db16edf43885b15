import numpy as np

from hymik._base.sparse import identity, stacked
from hymik._base.typing import Floats
from hymik._matrices.base import Eigenblock, Structure


class Independent(Structure):
    """R = I."""

    def __init__(self, size: int) -> None:
        self.matrix = identity(size)
        self.null = stacked([], size)
        self.logdet = 0.0
        self.pins = np.zeros(0, dtype=np.int64)

    def eigenvalues(self) -> Floats:
        return np.ones(self.size)

    def eigenblocks(self) -> list[Eigenblock]:
        return [Eigenblock(np.array([i]), np.ones(1), np.ones((1, 1))) for i in range(self.size)]

    def shifted_logdet(self, scales: Floats, shift: float) -> float:
        return self.size * float(np.log(scales + shift).sum())
