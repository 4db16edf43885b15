"""Bases of the terms' constrained spaces, in which prior and data precision are nearly diagonal.

Any basis gives the same posterior; these only make the chains mix.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg

from hymik._base.typing import Floats, Integers
from hymik._matrices import Independent
from hymik._matrices.base import Structure
from hymik._model.terms import Field, Interaction

# A share of the mean data precision that every effect is given, so that a metric is definite.
_FLOOR = 1e-3


class Basis(ABC):
    """Variables x = Bu that meet the constraints for any u.

    The first coordinates are visible: they move the effects. Any others are hidden, as is BYM's
    structured part given the sum, and each of those has a visible partner.
    """

    visible: Floats  # (penalties, visible) the diagonals of B'R_jB
    hidden: Floats  # (penalties, hidden) likewise
    cross: Floats  # (penalties, hidden) the entries between partners
    partner: Integers  # (hidden)
    data: Floats  # (visible) the data's precision

    @abstractmethod
    def expand(self, u: Floats) -> Floats:
        """Bu."""

    @abstractmethod
    def contract(self, x: Floats) -> Floats:
        """B'x."""

    @abstractmethod
    def coordinates(self, effects: Floats) -> Floats:
        """The visible coordinates of some effects."""


class DenseBasis(Basis):
    """For a main effect, whose data precision is diag(`weights`) − `shared` `shared`'."""

    def __init__(self, field: Field, coefficients: Floats, weights: Floats, shared: Floats) -> None:
        free = _null_space(field.constraints.toarray())
        prior = sum(c * R for c, R in zip(coefficients, field.penalties, strict=True))
        seen, unseen = free, free[:, :0]
        if field.size > len(field.variable_of):
            _, values, rows = np.linalg.svd(free[field.variable_of])
            rank = np.count_nonzero(values > 1e-8)
            seen, unseen = free @ rows[:rank].T / values[:rank], free @ rows[rank:].T
        link = unseen.T @ (prior @ seen)
        response = np.linalg.solve(unseen.T @ (prior @ unseen), link)
        marginal = seen.T @ (prior @ seen) - link.T @ response
        effects = seen[field.variable_of]
        data = (effects.T * weights) @ effects - (effects.T @ shared) @ (shared.T @ effects)
        # Several penalties share their eigenvectors, if at all, only in the plain metric.
        metric = data + _FLOOR * weights.mean() * np.eye(len(data))
        turn = _eigenvectors(marginal, metric if len(coefficients) == 1 else None)
        seen, self._effects = seen @ turn, effects @ turn

        followers = unseen @ response @ turn
        lengths = np.linalg.norm(followers, axis=0)
        self.partner = np.resize(np.argsort(-lengths), unseen.shape[1])
        if unseen.size and np.linalg.cond(chosen := followers[:, self.partner]) < 1e10:
            unseen = unseen @ (unseen.T @ (chosen / lengths[self.partner]))

        self._matrix = np.hstack([seen, unseen])
        self.visible, self.hidden, self.cross = (
            np.array([np.sum(left * (R @ right), axis=0) for R in field.penalties])
            for left, right in [(seen, seen), (unseen, unseen), (unseen, seen[:, self.partner])]
        )
        self.data = np.sum(turn * (data @ turn), axis=0)

    def expand(self, u: Floats) -> Floats:
        return self._matrix @ u

    def contract(self, x: Floats) -> Floats:
        return x @ self._matrix

    def coordinates(self, effects: Floats) -> Floats:
        return np.linalg.solve(self._effects.T @ self._effects, effects @ self._effects)


class KroneckerBasis(Basis):
    """For the interaction: δ = B_T U B_S', where None stands for an identity factor.

    The overall constraint of types I and II is no product. A reflection turns it into one
    coordinate, which is dropped.
    """

    def __init__(self, term: Interaction, weights: Floats, shared: Floats) -> None:
        self._cells = (term.time.size, term.space.size)
        grid, overall = weights.reshape(self._cells), len(term.overall) > 0
        # In the plain metric, the reflection mixes only directions of equal prior precision.
        by_time = np.ones(len(grid)) if overall else grid.sum(axis=1)
        self._time, in_time = _factor(term.time, term.over_time, by_time)
        self._space, in_space = _factor(term.space, term.space.null.toarray(), grid.sum(axis=0))
        self._shape = (len(in_time), len(in_space))

        self._mirror: Floats | None = None
        self._kept = np.arange(len(in_time) * len(in_space))
        if overall:
            mirror = self._analyse(term.overall_rows().toarray())
            pivot = np.argmax(np.abs(mirror))
            mirror[pivot] += np.copysign(np.linalg.norm(mirror), mirror[pivot])
            self._mirror = mirror * np.sqrt(2) / np.linalg.norm(mirror)
            self._kept = np.delete(self._kept, pivot)

        squares = [None if B is None else B**2 for B in (self._time, self._space)]
        data = _sandwich(grid, *squares).ravel() - sum(self._analyse(s) ** 2 for s in shared.T)
        self.data = data[self._kept]
        self.visible = (np.outer(in_time, in_space).ravel() + term.jitter)[None, self._kept]
        self.hidden = self.cross = np.zeros((1, 0))
        self.partner = self._kept[:0]

    def _analyse(self, x: Floats) -> Floats:
        return _sandwich(x.reshape(self._cells), self._time, self._space).ravel()

    def _reduce(self, u: Floats) -> Floats:
        return u if self._mirror is None else (u - (u @ self._mirror) * self._mirror)[self._kept]

    def expand(self, u: Floats) -> Floats:
        if self._mirror is not None:
            full = np.zeros(len(self._mirror))
            full[self._kept] = u
            u = full - (full @ self._mirror) * self._mirror
        u = u.reshape(self._shape)
        u = u if self._space is None else u @ self._space.T
        return (u if self._time is None else self._time @ u).ravel()

    def contract(self, x: Floats) -> Floats:
        return self._reduce(self._analyse(x))

    def coordinates(self, effects: Floats) -> Floats:
        duals = [
            None if B is None else np.linalg.solve(B.T @ B, B.T).T
            for B in (self._time, self._space)
        ]
        return self._reduce(_sandwich(effects.reshape(self._cells), *duals).ravel())


def _sandwich(grid: Floats, left: Floats | None, right: Floats | None) -> Floats:
    grid = grid if left is None else left.T @ grid
    return grid if right is None else grid @ right


def _factor(structure: Structure, rows: Floats, weights: Floats) -> tuple[Floats | None, Floats]:
    """Unit eigenvectors of a structure within its constraints, and their penalties."""
    if isinstance(structure, Independent):
        return None, np.ones(structure.size)
    free = _null_space(rows)
    metric = (free.T * (weights + _FLOOR * weights.mean())) @ free
    basis = free @ _eigenvectors(free.T @ (structure.matrix @ free), metric)
    return basis, np.sum(basis * (structure.matrix @ basis), axis=0)


def _null_space(rows: Floats) -> Floats:
    """Orthonormal columns, for rows of full rank."""
    return np.linalg.qr(rows.T, mode="complete").Q[:, len(rows) :]


def _eigenvectors(matrix: Floats, metric: Floats | None) -> Floats:
    vectors = linalg.eigh(matrix, metric)[1]
    return vectors / np.linalg.norm(vectors, axis=0)
