"""The preconditioner's part for the border, which neither the planes nor the coarse space hold.

Each direction comes with the course in time that best offsets it on all sites.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from hymik import _core
from hymik._base.sparse import canonical, diagonal, identity, product, stacked
from hymik._base.typing import Floats, Sparse
from hymik._methods.multigrid.layout import Layout


class Lifts:
    def __init__(
        self, layout: Layout, core: _core.Multigrid, observed: Sparse, threads: int
    ) -> None:
        self._layout, self._core, self._threads = layout, core, threads
        self.border, self._carriers = _directions(layout), _carriers(layout)
        self._gram = np.zeros((0, 0))  # without the border's own prior
        if self.border.shape[1]:
            up = product([identity(layout.times), canonical(self._carriers.T)])
            up = stacked([up, sparse.csr_array((layout.others, up.shape[1]))], up.shape[1])
            self._courses, self._others = (observed @ up).T.tocsr(), observed[:, layout.in_planes :]

    def choose(self, in_time: list[Sparse], outside: Sparse, weights: Floats) -> None:
        """For the matrix that the core holds, which has these parts."""
        carriers, courses = self._carriers, np.zeros((0, self.border.shape[1]))
        if carriers.shape[0]:
            weighted = self._courses * np.maximum(weights, 0)
            spatial = [(s, S) for s in self._layout.strands for S in s.penalties]
            gram = weighted @ self._courses.T + sum(
                product([T, canonical(carriers[:, s.span] @ S @ carriers[:, s.span].T)])
                for T, (s, S) in zip(in_time, spatial, strict=True)
            )
            gram += diagonal(1e-12 * gram.diagonal())
            cross = weighted @ self._others @ self.border
            courses = -splu(sparse.csc_matrix(gram)).solve(cross.toarray())
        whole = self._core.set_lifts(self.border, carriers, courses, self._threads)
        self._gram = (whole + whole.T) / 2 - self._prior(outside)

    def weigh(self, outside: Sparse) -> None:
        """They serve on, with this precision for the variables that are in no plane."""
        gram = self._gram + self._prior(outside)
        scales = np.abs(np.diag(gram)) ** -0.5
        values, vectors = np.linalg.eigh(gram * np.outer(scales, scales))
        root = scales[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-12))
        self._core.weigh_lifts(root @ root.T)

    def _prior(self, outside: Sparse) -> Floats:
        return (self.border.T @ (outside @ self.border)).toarray()


def _directions(layout: Layout) -> Sparse:
    """(others, directions): an orthonormal basis for the border's terms and the slopes."""
    first = layout.border[0].start if layout.border else layout.intercept
    bases = [
        linalg.null_space(rows.toarray())
        if (rows := part.constraints).shape[0]
        else identity(part.size)
        for part in layout.border
    ]
    slopes = np.eye(len(layout.fixed))[:, 1:]
    return canonical(sparse.block_diag([np.zeros((first, 0)), *bases, slopes]))


def _carriers(layout: Layout) -> Sparse:
    """For each strand that has one, the vector in a plane that raises all its free sites alike."""
    rows = []
    for strand in layout.strands:
        level = np.zeros(layout.plane)
        level[strand.start + strand.shown] = 1
        level[strand.start + strand.constraints.indices] = 0
        rows += [canonical(level[None])] * bool(level.any())
    return stacked(rows, layout.plane)
