"""Σb at given coefficients and weights; see cpp/include/hymik/multigrid.hpp."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hymik._base.sparse import canonical, diagonal, identity, product, stacked
from hymik._base.typing import Floats, Sparse
from hymik._methods.multigrid.planes import WIDTH, Planes
from hymik._methods.multigrid.subspace import Subspace, shapes_in_time

_MOST_STEPS = 300
# The lifts only precondition, so they are kept until the matrix has changed by about this factor.
_STALE = 1.5


class Solver:
    def __init__(self, planes: Planes) -> None:
        self.planes, self.layout = planes, planes.layout
        self.factorisations = self.solves = self.cycles = 0
        self.coefficients: Floats = np.zeros(0)
        self.weights: Floats = np.zeros(0)
        self.cell_weights: Floats = np.zeros(0)
        self._coarse: Subspace | None = None
        self._lifted: tuple[Floats, Floats] | None = None

    def refactor(self, coefficients: Floats, weights: Floats) -> None:
        planes, threads = self.planes, self.planes.threads
        if np.array_equal(coefficients, self.coefficients) and np.array_equal(
            weights, self.weights
        ):
            return
        self.factorisations += 1
        self.weights, self.cell_weights = np.zeros(0), planes.cell_weights(weights)
        shapes = shapes_in_time(self.layout, coefficients)
        if self._coarse is None or not all(map(_alike, shapes, self._coarse.shapes)):
            self._coarse = coarse = Subspace(self.layout, planes.knots, shapes)
            planes.core.set_coarse(coarse.engine, canonical(coarse.curves), coarse.mixing())
        self._coarse.factorise(coefficients, self._coarse.moves @ self.cell_weights, threads)
        matrices = (planes.in_time(coefficients), planes.outside(coefficients))
        planes.core.refactor(*matrices, weights, np.maximum(self.cell_weights, 0), threads)
        self.coefficients, self.weights = coefficients, weights
        if planes.border.shape[1] and self._stale():
            self._lift(matrices[0])

    def solve(
        self, b: Floats, guess: Floats | None = None, *, relative: float = 0, absolute: float = 0
    ) -> Floats:
        """For b (variables, any), until the error in H's norm is as small as either tolerance.

        A guess must meet the constraints, and may be overwritten.
        """
        columns = b.shape[1]
        if columns in (1, WIDTH):
            x = np.zeros(b.shape) if guess is None else np.ascontiguousarray(guess)
            self.iterate(b, x, relative, absolute)
            return x
        solved = np.empty(b.shape)
        for first in range(0, columns, WIDTH):
            own = slice(first, first + WIDTH)
            start = None if guess is None else _padded(guess[:, own])
            x = self.solve(_padded(b[:, own]), start, relative=relative, absolute=absolute)
            solved[:, own] = x[:, : columns - first]
        return solved

    def iterate(self, b: Floats, x: Floats, relative: float, absolute: float) -> Floats:
        """Improves one batch in place, and returns the energies of its changes."""
        energies, _, steps, converged = self.planes.core.solve(
            np.ascontiguousarray(b), x, relative, absolute, _MOST_STEPS, self.planes.threads
        )
        self.solves, self.cycles = self.solves + 1, self.cycles + steps
        if not converged:
            raise np.linalg.LinAlgError("the multigrid's iteration does not converge")
        return energies

    def _stale(self) -> bool:
        if self._lifted is None:
            return True
        (coefficients, weights), now = self._lifted, self.weights
        moved = np.abs(self.coefficients - coefficients) > (_STALE - 1) * np.minimum(
            np.abs(self.coefficients), np.abs(coefficients)
        )
        return bool(
            moved.any() or np.abs(now - weights).sum() > (_STALE - 1) / 2 * np.abs(now).sum()
        )

    def _lift(self, in_time: list[Sparse]) -> None:
        """A border direction comes with the course in time that best offsets it on all sites."""
        planes, layout = self.planes, self.layout
        carriers, observed = _carriers(planes), planes.design.observed
        courses = np.zeros((0, planes.border.shape[1]))
        if carriers.shape[0]:
            weights = np.maximum(self.weights, 0)
            up = product([identity(layout.times), canonical(carriers.T)])
            up = canonical(
                observed
                @ stacked([up, sparse.csr_array((layout.others, up.shape[1]))], up.shape[1])
            )
            weighted = canonical(up.T @ diagonal(weights))
            spatial = [(s, S) for s in layout.strands for S in s.penalties]
            gram = weighted @ up + sum(
                product([T, canonical(carriers[:, s.span] @ S @ carriers[:, s.span].T)])
                for T, (s, S) in zip(in_time, spatial, strict=True)
            )
            gram += diagonal(1e-12 * gram.diagonal())
            cross = (weighted @ observed)[:, layout.in_planes :] @ planes.border
            courses = -splu(sparse.csc_matrix(gram)).solve(cross.toarray())
        gram = planes.core.set_lifts(planes.border, carriers, courses, planes.threads)
        scales = np.abs(np.diag(gram)) ** -0.5
        values, vectors = np.linalg.eigh((gram + gram.T) / 2 * np.outer(scales, scales))
        root = scales[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), 1e-12))
        planes.core.weigh_lifts(root @ root.T)
        self._lifted = (self.coefficients, self.weights)


def _carriers(planes: Planes) -> Sparse:
    """For each strand that has one, the vector in a plane that raises all its free sites alike."""
    rows = []
    for strand in planes.layout.strands:
        level = np.zeros(planes.layout.plane)
        level[strand.start + strand.shown] = 1
        level[strand.start + strand.constraints.indices] = 0
        rows += [canonical(level[None])] * bool(level.any())
    return stacked(rows, planes.layout.plane)


def _alike(shape: Floats, other: Floats) -> bool:
    return bool(np.abs(shape - other).max() < 1e-14)


def _padded(columns: Floats) -> Floats:
    if columns.shape[1] == 1:
        return np.ascontiguousarray(columns)
    batch = np.zeros((len(columns), WIDTH))
    batch[:, : columns.shape[1]] = columns
    return batch
