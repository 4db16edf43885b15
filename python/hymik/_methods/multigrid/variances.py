"""Every output's variance: from windows given the border, and from solves for the border."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik._base.jobs import Workers
from hymik._base.memory import available_memory
from hymik._base.sparse import canonical
from hymik._base.typing import Booleans, Floats, Integers, Sparse
from hymik._methods.multigrid import splines
from hymik._methods.multigrid.border import take_border
from hymik._methods.multigrid.solver import Solver
from hymik._methods.multigrid.splines import Gaps
from hymik._methods.multigrid.window import Found, Window, look
from hymik._model.problem import Problem

DRAWS = 48  # that correct the windows
LENGTH = 12  # of a window
# Outside it, for splines of each degree, from the first try to the last. Where cases are few, the
# far knots matter most.
GAPS = {
    1: (Gaps(4, 4), Gaps(4.6, 1.8), Gaps(2.4, 1.6), Gaps(1.35, 1.35)),
    3: (Gaps(4, 4), Gaps(4, 2.8), Gaps(3, 2), Gaps(1.35, 1.35)),
}
# The still terms need one subspace over all times, with about so many knots.
_EVEN_KNOTS = (28, 56)
# More knots are tried if the standard errors of the sds, as shares, pass these in the mean square
# or anywhere: for a window's cells, and for a term's effects.
_CELLS, _EFFECTS = (0.0025, 0.006), (0.01, 0.02)


@dataclass(frozen=True)
class Draws:
    """Arrays (variables, draws), with E[zz'] = Σ under the weights `shares`, and z = Σb."""

    b: Floats
    z: Floats
    shares: Floats

    @property
    def noise(self) -> float:
        """The standard error of an sd that they alone give, as a share of it."""
        return math.sqrt(np.sum(self.shares**2) / 2)


class Variances(NamedTuple):
    values: Floats  # of the outputs
    errors: Floats  # the standard error of each one's sd, as a share of it
    windows: int  # that were factorised
    # For the determinant: the subspace over all times, its knots, the draws' shares, and the log
    # determinant of the border's covariance.
    spread: Found
    knots: Integers
    shares: Floats
    border_logdet: float


def variances(problem: Problem, solver: Solver, draws: Draws, workers: Workers) -> Variances:
    """It overwrites the draws."""
    layout = solver.layout
    added, fixed, border_logdet = take_border(problem, solver, draws.z)
    blends, blend_of = _blends(problem, solver)
    survey = _Survey(solver, draws, blends, workers)
    knots, spread = survey.over_all_times()
    survey.over_windows()

    cells = np.concatenate([survey.cells.reshape(2, -1), survey.blended], axis=1)
    effects = [
        *(own.reshape(2, -1) for own in survey.effects),
        *spread.effects[len(layout.strands) :],
    ]
    effects += [np.zeros((2, len(part.shown))) for part in layout.border]
    order = np.argsort([part.term for part in (*layout.strands, *layout.stills, *layout.border)])
    outputs = [cells[:, solver.planes.cell_of], cells[:, blend_of], np.zeros((2, len(fixed)))]
    within, rest = np.concatenate([*outputs, *(effects[i] for i in order)], axis=1)
    # What a subspace misses is never negative, though an estimate of it may be.
    values = within + np.maximum(rest, 0) + added
    values[len(problem.predictors) :][: len(fixed)] = fixed
    errors = draws.noise * np.abs(rest) / np.where(values > 0, values, 1)
    return Variances(values, errors, survey.count, spread, knots, draws.shares, border_logdet)


class _Survey:
    """Its arrays are as in `Found`, over all times."""

    def __init__(self, solver: Solver, draws: Draws, blends: Sparse, workers: Workers) -> None:
        self._solver, self._draws, self._blends, self._workers = solver, draws, blends, workers
        layout = self._layout = solver.layout
        self._known: Floats | None = None
        self.count = 0
        self.cells = np.empty((2, layout.times, layout.sites))
        self.blended = np.empty((2, blends.shape[0]))
        self.effects = [np.empty((2, layout.times, len(s.shown))) for s in layout.strands]

    def over_all_times(self) -> tuple[Integers, Found]:
        """The knots are also dense at the start, as the determinant needs."""
        layout, times, degree = self._layout, self._layout.times, self._layout.degree
        start = splines.graded(0, degree + 1, times, degree, Gaps(2, 2))
        for count in _EVEN_KNOTS:
            dense = start[start <= 2 * degree + 1 + times / count]
            knots = np.union1d(splines.even(times, count, degree), dense)
            (found,) = self._workers.map(look, [self._job(knots, slice(0, 0))])
            self.count, stills = self.count + 1, found.effects[len(layout.strands) :]
            if not any(self._rough(own, _EFFECTS) for own in stills) or len(knots) == times:
                break
            if 4 * found.memory > available_memory() / 2:
                break
        self._known = None if layout.level is None else stills[layout.level].sum(axis=0)
        return knots, found

    def over_windows(self) -> None:
        times = self._layout.times
        ends = np.rint(np.linspace(0, times, -(-times // LENGTH) + 1)).astype(int).tolist()
        waiting = [slice(*pair) for pair in pairwise(ends)]
        # Two windows go first. If both need more knots, the others are not tried without.
        pilots = [waiting.pop(len(waiting) * third // 3) for third in (2, 1) if len(waiting) > 4]
        for gaps in (tries := GAPS[self._layout.degree]):
            if len(pilots) == 2 and gaps != tries[-1]:
                pilots = list(self._look(pilots, gaps))
                if len(pilots) < 2:
                    waiting, pilots = [*self._look(waiting, gaps), *pilots], []
            else:
                waiting, pilots = list(self._look(waiting + pilots, gaps)), []

    def _look(self, windows: list[slice], gaps: Gaps) -> Iterator[slice]:
        """Gives those that need more knots."""
        shape = (self._layout.times, self._layout.degree, gaps)
        jobs = (self._job(splines.graded(own.start, own.stop, *shape), own) for own in windows)
        for times, found in zip(windows, self._workers.map(look, jobs), strict=True):
            self.count += 1
            self.cells[:, times], self.blended[:, self._blended_at(times)] = found[:2]
            for whole, own in zip(self.effects, found.effects, strict=False):
                whole[:, times] = own
            if self._rough(found.cells, _CELLS) or self._rough(found.effects[0], _EFFECTS):
                yield times

    def _rough(self, parts: Floats, limits: tuple[float, float]) -> bool:
        errors = self._draws.noise * np.abs(parts[1]) / np.maximum(parts.sum(axis=0), 1e-300)
        return bool(np.mean(errors**2) > limits[0] ** 2 or errors.max() > limits[1])

    def _blended_at(self, times: slice) -> Booleans:
        at = self._blends.indices[self._blends.indptr[:-1]] // self._layout.sites
        return (times.start <= at) & (at < times.stop)

    def _job(self, knots: Integers, times: slice) -> Window:
        layout, draws, rest = self._layout, self._draws, slice(self._layout.in_planes, None)
        curves = canonical(splines.basis(knots, layout.times, layout.degree)).T
        on_knots = curves @ draws.b[: layout.in_planes].reshape(layout.times, -1)
        moves = splines.quadrature(knots, layout.times, layout.degree)[1]
        return Window(
            layout=layout,
            coefficients=self._solver.coefficients,
            knots=knots,
            moved_weights=moves @ self._solver.cell_weights,
            times=times,
            blends=self._blends[np.flatnonzero(self._blended_at(times))],
            b=(on_knots.reshape(len(knots), layout.plane, -1), draws.b[rest]),
            z=(layout.planes(draws.z)[times], draws.z[rest]),
            shares=draws.shares,
            known=self._known,
        )


def _blends(problem: Problem, solver: Solver) -> tuple[Sparse, Integers]:
    """The averages over several cells; and for each average, its cell or, after
    all cells, its row among those."""
    cell_of, averages = solver.planes.cell_of, problem.predictors.averages
    cells = solver.layout.times * solver.layout.sites
    parts = (averages.data.copy(), cell_of[averages.indices], averages.indptr.copy())
    sums = canonical(sparse.csr_array(parts, (averages.shape[0], cells)))
    several = np.diff(sums.indptr) > 1
    own = np.where(several, cells + np.cumsum(several) - 1, sums.indices[sums.indptr[:-1]])
    return sums[np.flatnonzero(several)], own
