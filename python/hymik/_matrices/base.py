"""What the terms need to know about a structure matrix."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.sparse import shifted
from hymik._base.typing import Floats, Integers, Sparse


class Eigenblock(NamedTuple):
    """The eigenpairs, outside the null space, of one connected part of a structure."""

    members: Integers
    values: Floats
    vectors: Floats  # (members, values)


class Structure(ABC):
    """A positive semidefinite matrix R, whose null space is known and never found numerically."""

    matrix: Sparse
    null: Sparse  # orthonormal rows that span the null space
    logdet: float  # the sum of the logarithms of the non-zero eigenvalues
    pins: Integers  # entries that make R definite when they are held at zero

    @property
    def size(self) -> int:
        return self.matrix.shape[0]

    @property
    def nullity(self) -> int:
        return self.null.shape[0]

    @property
    def rank(self) -> int:
        return self.size - self.nullity

    @abstractmethod
    def eigenvalues(self) -> Floats:
        """The non-zero eigenvalues."""

    @abstractmethod
    def eigenblocks(self) -> list[Eigenblock]:
        """The eigenpairs, part by part."""

    def shifted_logdet(self, scales: Floats, shift: float) -> float:
        """Σ log(sλ + shift), over the scales s and the non-zero eigenvalues λ."""
        return float(np.log(np.outer(scales, self.eigenvalues()) + shift).sum())

    def draw(self, scales: Floats, shift: float, rng: np.random.Generator) -> Floats:
        """For each scale s, a row with the precision sR + shift · I, outside the null space."""
        field = _core.Gaussian(self.matrix, self.null, self.pins, 1)
        noise = rng.standard_normal((field.noise_size(), len(scales)))
        if not shift:
            return (field.sample(noise, 1) / np.sqrt(scales)).T
        rows = np.empty((len(scales), self.size))
        for scale in np.unique(scales):
            field.refactor(shifted(scale * self.matrix, shift), 1)
            rows[scales == scale] = field.sample(noise[:, scales == scale], 1).T
        return rows
