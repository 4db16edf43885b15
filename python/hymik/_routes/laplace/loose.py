"""The posterior of the one-sided directions ξ of one_sided.py, as evenly weighted points.

It is the standard normal times the loose rows' likelihood. Directions that no row joins are
integrated apart, each block by importance sampling on a lattice, which for one direction is a
quadrature. Nothing is random.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import logit, logsumexp, softmax

from hymik._base.typing import Floats, Integers
from hymik._model.predictors import distinct_rows
from hymik._model.problem import Problem
from hymik._routes.laplace.lattice import lattice
from hymik._routes.laplace.one_sided import OneSided

_POINTS = 1 << 14
_ROUNDS = 5
# Blocks whose priors are less correlated than this count as independent.
_APART = 0.05
# Where a group of rows has its log likelihood tabulated, about their mean predictor.
_GRID = 4 * np.sinh(np.linspace(-4.5, 4.5, 241))
_BLOCK = 1 << 12  # rows


class Loose:
    def __init__(
        self, problem: Problem, sided: OneSided, means: Floats, variances: Floats, theta: Floats
    ) -> None:
        """From the held fit's moments of the outputs, and the family's θ."""
        self.loadings = sided.loadings(problem)
        rows = sided.rows
        self.group_of, examples = grouped(self.loadings[rows])
        moves = self.loadings[rows[examples]]
        # A mean count is that at η + v/2.
        eta = means[rows] - sided.sides * variances[rows] / 2
        centres = np.bincount(self.group_of, eta) / np.bincount(self.group_of)
        table = self._tabulate(problem, sided, eta - centres[self.group_of], theta)

        self.log_evidence, bases, parts = 0.0, [], []
        for number, (groups, basis) in enumerate(_blocks(moves)):

            def log_likelihood(
                z: Floats, groups: Integers = groups, basis: Floats = basis
            ) -> Floats:
                at = ((z @ (moves[g] @ basis) + centres[g], table[g]) for g in groups)
                return sum((np.interp(x, _GRID, logs) for x, logs in at), np.zeros(len(z)))

            points, evidence = _integrate(log_likelihood, basis.shape[1])
            parts.append(np.random.default_rng(number).permutation(points))
            bases.append(basis)
            self.log_evidence += evidence
        self.points = np.hstack(parts) @ np.linalg.pinv(np.hstack(bases))  # (points, directions)

    def _tabulate(self, problem: Problem, sided: OneSided, gaps: Floats, theta: Floats) -> Floats:
        """(groups, grid): the log likelihood, less its limit."""
        position = np.full(problem.likelihood.size, -1)
        position[sided.rows] = np.arange(len(sided.rows))
        position = position[problem.likelihood.predictor_of]
        table, wanted = (
            np.zeros((self.group_of.max() + 1, len(_GRID))),
            np.flatnonzero(position >= 0),
        )
        for start in range(0, len(wanted), _BLOCK):
            own = position[rows := wanted[start : start + _BLOCK]]
            logs = problem.responses.take(rows).log_density(_GRID[:, None] + gaps[own], theta)
            logs -= np.where(sided.sides[own] > 0, logs[-1], logs[0])
            np.add.at(table, self.group_of[own], np.fmax(logs, -1e100).T)
        return table


def grouped(loadings: Floats) -> tuple[Integers, Integers]:
    """A number for each distinct row, and an example of each."""
    rounded = np.round(loadings, 9) + 0.0
    return distinct_rows(np.zeros(len(loadings), dtype=np.int64), list(rounded.T))


def _blocks(moves: Floats) -> list[tuple[Integers, Floats]]:
    """The rows of each block, and an orthonormal basis of their span."""
    units = moves / np.linalg.norm(moves, axis=1, keepdims=True)
    count, block_of = 1, np.zeros(len(units), dtype=np.int64)
    if len(units) <= _BLOCK:
        count, block_of = connected_components(np.abs(units @ units.T) > _APART, directed=False)
    found = []
    for block in range(count):
        rows = np.flatnonzero(block_of == block)
        values, vectors = np.linalg.eigh(units[rows].T @ units[rows])
        found.append((rows, vectors[:, values > 1e-11 * values[-1]]))
    if sum(basis.shape[1] for _, basis in found) > moves.shape[1]:
        return [(np.arange(len(moves)), np.eye(moves.shape[1]))]
    return found


def _integrate(log_likelihood: Callable[[Floats], Floats], dimension: int) -> tuple[Floats, float]:
    """Points from the standard normal times the likelihood, and the log of its integral.

    The proposal is logistic on each axis. Each round fits it to the last one's points, with the
    likelihood tempered until enough of them count.
    """
    uniform = np.clip(lattice(_POINTS, dimension), 1e-9, 1 - 1e-9)
    white, proposal = logit(uniform), np.log(uniform * (1 - uniform)).sum(axis=1)
    centre, scale, settled = np.zeros(dimension), 0.6 * np.eye(dimension), False
    for left in reversed(range(_ROUNDS + 2 * dimension)):
        z = centre + white @ scale.T
        logs = np.linalg.slogdet(scale)[1] - proposal - np.sum(z * z, axis=1) / 2
        fits, heat = log_likelihood(z), 1.0
        while heat > 1e-30 and _effective(logs + heat * fits) < _effective(logs) / 20:
            heat /= 4
        if not left or (settled and heat == 1):
            break
        weights, settled = softmax(logs + heat * fits), heat == 1
        centre = weights @ z
        scale = 0.65 * np.linalg.cholesky((z - centre).T * weights @ (z - centre))
    logs += fits
    chosen = np.searchsorted(np.cumsum(softmax(logs)), (np.arange(_POINTS) + 0.5) / _POINTS)
    evidence = logsumexp(logs) - math.log(_POINTS) - dimension * math.log(2 * math.pi) / 2
    return z[np.minimum(chosen, _POINTS - 1)], float(evidence)


def _effective(logs: Floats) -> float:
    return float(1 / np.sum(softmax(logs) ** 2))
