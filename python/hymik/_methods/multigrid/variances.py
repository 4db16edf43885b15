"""Every output's variance: from windows given the border, and from solves for the border."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from hymik._base.jobs import Workers
from hymik._base.sparse import canonical
from hymik._base.typing import Floats, Integers, Sparse
from hymik._methods.multigrid import splines
from hymik._methods.multigrid.layout import Layout
from hymik._methods.multigrid.planes import WIDTH
from hymik._methods.multigrid.solver import Solver
from hymik._methods.multigrid.window import Window, look
from hymik._model.problem import Problem

LENGTH = 12  # of a window
# How fast the gaps between knots grow, from the first try to the last.
RATIOS = (2.6, 2.0, 1.6, 1.35)
# A window is done again if the standard errors of its predictors' sds pass these, as shares.
TYPICAL, WORST = 0.0025, 0.006
_EVEN_KNOTS = 32
_BORDER_ERROR = 1e-3
_ROWS = 1 << 16


@dataclass(frozen=True)
class Draws:
    """Arrays (variables, draws), with E[zz'] = Σ under the weights `shares`, and z = Σb."""

    b: Floats
    z: Floats
    shares: Floats


class Variances(NamedTuple):
    values: Floats  # of the outputs
    errors: Floats  # the standard error of each one's sd, as a share of it
    windows: int  # that were factorised
    # For the determinant: that of a subspace over all times, its knots, and that of the border.
    logdet: float
    knots: Integers
    border_logdet: float


def spread_knots(layout: Layout) -> Integers:
    """Even over all times, and dense at the start, as the determinant needs."""
    times, degree = layout.times, layout.degree
    start = splines.graded(0, degree + 1, times, degree, RATIOS[1])
    start = start[start <= 2 * degree + 1 + times / _EVEN_KNOTS]
    return np.union1d(splines.even(times, _EVEN_KNOTS, degree), start)


def variances(problem: Problem, solver: Solver, draws: Draws, workers: Workers) -> Variances:
    """It overwrites the draws."""
    layout, design = solver.layout, solver.planes.design
    added, fixed, border_logdet = _border(problem, solver, draws)
    places, blends, blend_of = _places(problem, solver)
    blend_times = blends.indices[blends.indptr[:-1]] // layout.sites

    def job(knots: Integers, times: slice) -> Window:
        curves = canonical(splines.basis(knots, layout.times, layout.degree).T)
        on_knots = curves @ draws.b[: layout.in_planes].reshape(layout.times, -1)
        moves = splines.quadrature(knots, layout.times, layout.degree)[1]
        own = np.flatnonzero((times.start <= blend_times) & (blend_times < times.stop))
        b = (on_knots.reshape(len(knots), layout.plane, -1), draws.b[layout.in_planes :])
        z = (layout.planes(draws.z)[times], draws.z[layout.in_planes :])
        moved = moves @ solver.cell_weights
        return Window(layout, solver.coefficients, knots, moved, times, blends[own], b, z, draws.shares)

    def graded(times: slice, level: int) -> Window:
        knots = splines.graded(times.start, times.stop, layout.times, layout.degree, RATIOS[level])
        return job(knots, times)

    noise = math.sqrt(np.sum(draws.shares**2) / 2)
    cells, blended = np.empty((2, layout.times, layout.sites)), np.empty((2, blends.shape[0]))
    effects = [np.empty((2, layout.times, len(strand.shown))) for strand in layout.strands]

    def rough(windows: list[slice], level: int) -> Iterator[slice]:
        """Looks at these windows, and gives those that need more knots."""
        results = workers.map(look, (graded(times, level) for times in windows))
        for times, found in zip(windows, results, strict=True):
            cells[:, times] = found.cells
            blended[:, (times.start <= blend_times) & (blend_times < times.stop)] = found.blends
            for whole, own in zip(effects, found.effects, strict=False):
                whole[:, times] = own
            errors = noise * np.abs(found.cells[1]) / found.cells.sum(axis=0)
            if np.sqrt(np.mean(errors**2)) > TYPICAL or errors.max() > WORST:
                yield times

    ends = np.linspace(0, layout.times, -(-layout.times // LENGTH) + 1).round().astype(int).tolist()
    waiting, count, level = [slice(*pair) for pair in zip(ends, ends[1:], strict=False)], 1, 0
    # Two windows go first, to find how many knots most will need.
    pilots = [waiting.pop(len(waiting) * third // 3) for third in (2, 1) if len(waiting) > 4]
    while pilots and level < len(RATIOS) - 1:
        count += len(pilots)
        if len(pilots := list(rough(pilots, level))) < 2:
            break
        level += 1
    for own in range(level, len(RATIOS)):
        if own > level or level == len(RATIOS) - 1:
            waiting, pilots = waiting + pilots, []
        count += len(waiting)
        waiting = list(rough(waiting, own))

    knots = spread_knots(layout)
    (spread,) = workers.map(look, [job(knots, slice(0, 0))])
    inner = np.concatenate([cells.reshape(2, -1), blended], axis=1)[:, np.append(places, blend_of)]
    found = {part.term: np.zeros((2, len(part.shown))) for part in layout.border}
    found |= {s.term: own.reshape(2, -1) for s, own in zip(layout.strands, effects, strict=True)}
    found |= dict(zip((part.term for part in layout.stills), spread.effects[len(effects) :], strict=True))
    within, rest = np.concatenate([inner, np.zeros((2, len(fixed))), *(found[i] for i in sorted(found))], axis=1)
    # What a subspace misses is never negative, though an estimate of it may be.
    values = within + np.maximum(rest, 0) + added
    values[len(problem.predictors) : design.rows.shape[0]] = fixed
    errors = noise * np.abs(rest) / np.where(values > 0, values, 1)
    return Variances(values, errors, count, spread.logdet, knots, border_logdet)


def _places(problem: Problem, solver: Solver) -> tuple[Integers, Sparse, Integers]:
    """Each place's cell; the averages over several cells; and for each average, its cell or, after
    all cells, its row among those."""
    cell_of, averages = solver.planes.cell_of, problem.predictors.averages
    cells = solver.layout.times * solver.layout.sites
    parts = (averages.data.copy(), cell_of[averages.indices], averages.indptr.copy())
    sums = canonical(sparse.csr_array(parts, (averages.shape[0], cells)))
    several = np.diff(sums.indptr) > 1
    own = np.where(several, cells + np.cumsum(several) - 1, sums.indices[sums.indptr[:-1]])
    return cell_of, sums[np.flatnonzero(several)], own


def _border(problem: Problem, solver: Solver, draws: Draws) -> tuple[Floats, Floats, float]:
    """What the border adds to each output's variance, the fixed effects' whole variances, and the
    logarithm of the border's covariance's determinant. The draws are conditioned on the border."""
    layout, design, basis = solver.layout, solver.planes.design, solver.planes.border
    count, level = basis.shape[1], sparse.csr_array(([1.0], ([layout.intercept], [0])), (layout.others, 1))
    units = sparse.hstack([basis, level]).toarray()
    solved, others = np.empty((layout.variables, count), np.float32), np.empty(units.shape)
    for first in range(0, count + 1, WIDTH):
        own = slice(first, first + WIDTH)
        b = np.vstack([np.zeros((layout.in_planes, units[:, own].shape[1])), units[:, own]])
        x = solver.solve(b, relative=_BORDER_ERROR)
        solved[:, own], others[:, own] = x[:, : count - first], x[layout.in_planes :]
    covariance = units.T @ others
    covariance = (covariance + covariance.T) / 2
    reading = problem.fixed.transform @ units[layout.intercept :]
    fixed = np.einsum("ij,jk,ik->i", reading, covariance, reading)
    if not count:
        return np.zeros(1), fixed, 0.0

    root = np.linalg.cholesky(covariance[:count, :count])
    whiten = linalg.solve_triangular(root, np.eye(count), lower=True).T
    standard = whiten.T @ (basis.T @ draws.z[layout.in_planes :])
    for first in range(0, len(solved), _ROWS):
        own = slice(first, first + _ROWS)
        solved[own] = solved[own] @ whiten
        draws.z[own] -= solved[own] @ standard
    rows = np.zeros(design.rows.shape[0])
    for first in range(0, count, WIDTH):
        images = design.rows @ solved[:, first : first + WIDTH].astype(np.float64)
        rows += np.einsum("ij,ij->i", images, images)
    effects = np.einsum("ij,ij->i", solved, solved)[design.variable_of]
    return np.concatenate([rows, effects]), fixed, 2 * float(np.log(np.diag(root)).sum())
