"""The border's share of the variances, from one solve for each of its directions."""

import numpy as np
from scipy import linalg, sparse

from hymik._base.typing import Floats
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.solver import Solver
from hymik._model.problem import Problem

_ERROR = 1e-3
_ROWS = 1 << 16


def take_border(problem: Problem, solver: Solver, draws: Floats) -> tuple[Floats, Floats, float]:
    """What the border adds to each output's variance, the fixed effects' whole variances, and the
    logarithm of the border's covariance's determinant. The draws are conditioned on the border."""
    layout, design, basis = solver.layout, solver.planes.design, solver.planes.lifts.border
    count, level = (
        basis.shape[1],
        sparse.csr_array(([1.0], ([layout.intercept], [0])), (layout.others, 1)),
    )
    units = sparse.hstack([basis, level]).toarray()
    solved, others = np.empty((layout.variables, count), np.float32), np.empty(units.shape)
    for first in range(0, count + 1, WIDTH):
        own = slice(first, first + WIDTH)
        b = np.vstack([np.zeros((layout.in_planes, units[:, own].shape[1])), units[:, own]])
        x = solver.solve(b, relative=_ERROR)
        solved[:, own], others[:, own] = x[:, : count - first], x[layout.in_planes :]
    covariance = units.T @ others
    covariance = (covariance + covariance.T) / 2
    reading = problem.fixed.transform @ units[layout.intercept :]
    fixed = np.einsum("ij,jk,ik->i", reading, covariance, reading)
    if not count:
        return np.zeros(1), fixed, 0.0

    root = np.linalg.cholesky(covariance[:count, :count])
    whiten = linalg.solve_triangular(root, np.eye(count), lower=True).T
    standard = whiten.T @ (basis.T @ draws[layout.in_planes :])
    for first in range(0, len(solved), _ROWS):
        own = slice(first, first + _ROWS)
        solved[own] = solved[own] @ whiten
        draws[own] -= solved[own] @ standard
    rows = np.zeros(len(design.offsets))
    for first in range(0, count, WIDTH):
        images = design.predict(solved[:, first : first + WIDTH].astype(np.float64), len(rows))
        rows += np.einsum("ij,ij->i", images, images)
    effects = np.einsum("ij,ij->i", solved, solved)[design.variable_of]
    return np.concatenate([rows, effects]), fixed, 2 * float(np.log(np.diag(root)).sum())
