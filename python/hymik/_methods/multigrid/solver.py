"""Σb at given coefficients and weights; see cpp/include/hymik/multigrid.hpp."""

from typing import NamedTuple

import numpy as np

from hymik._base.sparse import canonical
from hymik._base.typing import Floats
from hymik._methods.multigrid.design import in_batches
from hymik._methods.multigrid.layout import Part
from hymik._methods.multigrid.planes import Planes
from hymik._methods.multigrid.subspace import Subspace, shapes_in_time

_MOST_STEPS = 300
# The cycle and the lifts only precondition, so they are kept until a coefficient that bears on them
# has changed by the first factor, or the weights by the second: any cell's, and those of all rows.
_CYCLE, _LIFTS = (1.05, 1.1), (2.5, 1.25)


class _State(NamedTuple):
    coefficients: Floats
    weights: Floats


class Solver:
    def __init__(self, planes: Planes) -> None:
        self.planes, self.layout = planes, planes.layout
        self.factorisations = self.solves = self.cycles = 0
        self.coefficients: Floats = np.zeros(0)
        self.weights: Floats = np.zeros(0)
        self.cell_weights: Floats = np.zeros(0)
        self._coarse: Subspace | None = None
        self._cycled: _State | None = None
        self._lifted: _State | None = None

    def refactor(self, coefficients: Floats, weights: Floats) -> None:
        planes, threads = self.planes, self.planes.threads
        if all(map(np.array_equal, (coefficients, weights), (self.coefficients, self.weights))):
            return
        self.factorisations += 1
        self.weights, self.cell_weights = np.zeros(0), planes.cell_weights(weights)
        shapes = shapes_in_time(self.layout, coefficients)
        if self._coarse is None or not all(map(_alike, shapes, self._coarse.shapes)):
            self._coarse, self._cycled = Subspace(self.layout, planes.knots, shapes), None
            coarse = self._coarse
            planes.core.set_coarse(coarse.engine, canonical(coarse.curves), coarse.mixing())
        self._coarse.factorise(coefficients, self._coarse.moves @ self.cell_weights, threads)
        in_time, outside = planes.in_time(coefficients), planes.outside(coefficients)
        planes.core.set(in_time, outside, weights)

        now = _State(coefficients, np.maximum(self.cell_weights, 0))
        if not self._cycle_serves(now):
            self._cycled = None
            planes.core.refactor(in_time, now.weights, threads)
            self._cycled = now
        if planes.lifts.border.shape[1]:
            if not self._lifts_serve(now := _State(coefficients, weights)):
                self._lifted = None
                planes.lifts.choose(in_time, outside, weights)
                self._lifted = now
            planes.lifts.weigh(outside)
        self.coefficients, self.weights = coefficients, weights

    def solve(
        self, b: Floats, guess: Floats | None = None, *, relative: float = 0, absolute: float = 0
    ) -> Floats:
        """For b (variables, any), until the error in H's norm is as small as either tolerance.

        A guess must meet the constraints, and may be overwritten.
        """

        def solved(b: Floats, x: Floats | None = None) -> Floats:
            self.iterate(b, x := np.zeros(b.shape) if x is None else x, relative, absolute)
            return x

        return in_batches(solved, b) if guess is None else in_batches(solved, b, guess)

    def iterate(self, b: Floats, x: Floats, relative: float, absolute: float) -> Floats:
        """Improves one batch in place, and returns the energies of its changes."""
        energies, _, steps, converged = self.planes.core.solve(
            np.ascontiguousarray(b), x, relative, absolute, _MOST_STEPS, self.planes.threads
        )
        self.solves, self.cycles = self.solves + 1, self.cycles + steps
        if not converged:
            raise np.linalg.LinAlgError("the multigrid's iteration does not converge")
        return energies

    def _cycle_serves(self, now: _State) -> bool:
        if (old := self._cycled) is None or _moved(old, now, [*self.layout.strands], _CYCLE[0]):
            return False
        return _within(old.weights, now.weights, _CYCLE[1])

    def _lifts_serve(self, now: _State) -> bool:
        parts = [*self.layout.strands, *self.layout.stills]
        if (old := self._lifted) is None or _moved(old, now, parts, _LIFTS[0]):
            return False
        change = np.abs(now.weights - old.weights).sum()
        return bool(change <= (_LIFTS[1] - 1) * np.abs(now.weights).sum())


def _moved(old: _State, now: _State, parts: list[Part], factor: float) -> bool:
    runs = (part.coefficients for part in parts)
    return not all(_within(old.coefficients[own], now.coefficients[own], factor) for own in runs)


def _within(old: Floats, new: Floats, factor: float) -> bool:
    return bool(np.all(np.abs(new - old) <= (factor - 1) * np.minimum(np.abs(new), np.abs(old))))


def _alike(shape: Floats, other: Floats) -> bool:
    return bool(np.abs(shape - other).max() < 1e-14)
