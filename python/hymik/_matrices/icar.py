import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hymik import _core
from hymik._base.sparse import canonical, diagonal
from hymik._base.typing import Floats, Integers, Sparse
from hymik._matrices.base import Eigenblock, Structure
from hymik._matrices.spectrum import Spectrum, find_spectrum

# Below this many areas, all eigenvalues cost less than a few sparse factorisations.
_FEW_AREAS = 150


class Icar(Structure):
    """The graph's Laplacian, with a scale for each component and a 1 for each island.

    Given a `mainland`, which is an area, each other component of n areas gets 1/n on its diagonal.
    Its mean then has the variance one, as an island has, and it needs no constraint.
    """

    def __init__(self, adjacency: Sparse, scale: bool, mainland: int | None = None) -> None:
        size = adjacency.shape[0]
        _, self.component_of = connected_components(adjacency, directed=False)
        sizes = np.bincount(self.component_of)
        members = np.argsort(self.component_of, kind="stable")
        members = members[sizes[self.component_of[members]] > 1]
        linked = sizes[sizes > 1]
        starts = np.concatenate([[0], np.cumsum(linked)])
        values = np.repeat(linked**-0.5, linked)
        self.null = sparse.csr_array((values, members, starts), (len(linked), size))
        self.pins = members[starts[:-1]]

        degrees = np.diff(adjacency.indptr)
        self.matrix = canonical(diagonal(np.maximum(degrees, 1.0)) - adjacency)
        field = _core.Gaussian(self.matrix, self.null, self.pins, 1)
        self.logdet = field.logdet()
        if scale:
            logs = np.bincount(self.component_of, np.log(field.variances(1))) / sizes
            self.matrix.data *= np.exp(logs)[self.component_of[self.matrix.indices]]
            self.logdet += float(logs @ (sizes - 1))
        if mainland is not None and len(linked) > 1:
            self._set_apart(sizes, self.component_of[mainland])

    def _set_apart(self, sizes: Integers, mainland: int) -> None:
        size = sizes[self.component_of]
        apart = (size > 1) & (self.component_of != mainland)
        self.matrix = canonical(self.matrix + diagonal(apart / size))
        kept = np.flatnonzero(self.component_of[self.pins] == mainland)
        self.null, self.pins = self.null[kept], self.pins[kept]
        self.logdet = _core.Gaussian(self.matrix, self.null, self.pins, 1).logdet()

    @cached_property
    def spectrum(self) -> Spectrum:
        return find_spectrum(self)

    def eigenvalues(self) -> Floats:
        return np.linalg.eigvalsh(self.matrix.toarray())[self.nullity :]

    def eigenblocks(self) -> list[Eigenblock]:
        blocks = []
        for component in range(self.component_of.max() + 1):
            members = np.flatnonzero(self.component_of == component)
            values, vectors = np.linalg.eigh(self.matrix[members][:, members].toarray())
            if members[0] in self.pins:
                values, vectors = values[1:], vectors[:, 1:] - vectors[:, 1:].mean(axis=0)
            blocks.append(Eigenblock(members, values, vectors))
        return blocks

    def shifted_logdet(self, scales: Floats, shift: float) -> float:
        if self.size <= _FEW_AREAS:
            return super().shifted_logdet(scales, shift)
        matrix = self.matrix.copy()
        on_diagonal = matrix.indices == np.repeat(np.arange(self.size), np.diff(matrix.indptr))
        field = _core.Gaussian(matrix, self.null, self.pins, 1)
        terms = []
        for scale, repeats in zip(*np.unique(scales, return_counts=True), strict=True):
            matrix.data = scale * self.matrix.data + shift * on_diagonal
            field.refactor(matrix, 1)
            terms.append(repeats * field.logdet())
        return math.fsum(terms)
