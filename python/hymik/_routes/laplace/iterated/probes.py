"""What the gradient needs of Σ, from draws; see _methods/multigrid/noise.py.

As E[u'Q_j u] = tr((Q⁺ − Σ)Q_j), the estimate is the score of data that the model itself made. So k
draws move the mode of θ by its posterior sd over √k, however large the problem is.
"""

from typing import NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.noise import Noise, signs
from hymik._methods.multigrid.solver import Solver
from hymik._model.problem import Problem
from hymik._routes.laplace.prior import PriorAt

# The error of a solve in H's norm, before its last step.
ERROR = 1.0
# A share rests on the draws of these seeds, and its table's average counts as so many more.
_SEEDS, _POOLED = (1001, 1002), 4


class Probe(NamedTuple):
    """Some draws, or with `sign` −1 what negative weights take from them."""

    b: Floats
    z: Floats
    sign: float


class Sums(NamedTuple):
    """Over some draws."""

    forms: Floats  # u'Q_j u for each free hyperparameter
    squares: Floats  # of each predictor that has data


def probe(
    solver: Solver, noise: Noise, prior: PriorAt, pushes: Floats, guesses: list[Floats] | None
) -> tuple[list[Probe], Sums, Floats]:
    """One batch, in which `pushes` (any, variables) take the place of the last draws. Their
    solutions are returned too."""
    planes, pushed = solver.planes, noise.pushed(prior.theta, prior.coefficients, solver.weights)
    kept = pushed.b.shape[1] - len(pushes)
    pushed.b[:, kept:] = pushes.T
    sides = [pushed.b] if pushed.less is None else [pushed.b, pushed.less]
    probes, forms, squares = [], np.zeros(len(prior.free)), np.zeros(len(solver.weights))
    for i, b in enumerate(sides):
        z = solver.solve(b, None if guesses is None else guesses[i], absolute=ERROR)
        probes.append(Probe(b, z, sign := 1.0 - 2 * i))
        u = z if i else np.subtract(pushed.prior, z, out=pushed.prior)
        forms += sign * planes.forms(prior.derivatives, u)[:, :kept].sum(axis=1)
        squares += planes.design.observed_squares(z, sign * (np.arange(WIDTH) < kept)[:, None])[
            :, 0
        ]
    return probes, Sums(forms, squares), probes[0].z[:, kept:].T.copy()


def shares(problem: Problem, solver: Solver, prior: PriorAt, variances: Floats) -> Floats:
    """Those of series.py. Each is the regression of ΣA'|W|Az on a draw z, in that output."""
    design, sizes = solver.planes.design, np.abs(solver.weights)
    products, squares, own = np.zeros((3, len(variances)))
    ones = np.ones((WIDTH, 1))
    for seed in _SEEDS:
        noise = Noise(problem, solver.planes, signs(seed))
        z = solver.solve(
            noise.pushed(prior.theta, prior.coefficients, solver.weights).b, relative=0.1
        )
        y = solver.solve(design.scaled_adjoint(sizes, design.predict(z, len(sizes))), relative=0.1)
        squares += (drawn := design.squares(z, ones)[:, 0])
        products += (drawn + design.squares(y, ones)[:, 0] - design.squares(z - y, ones)[:, 0]) / 2
    own[: len(sizes)] = np.minimum(sizes * variances[: len(sizes)], 1)
    variances = np.maximum(variances, 1e-300)
    products, squares = products / variances, squares / variances
    tables = [len(problem.predictors), problem.fixed.size, *(t.effects for t in problem.terms)]
    table = np.repeat(np.arange(len(tables)), tables)
    beyond = np.bincount(table, products - own * squares)
    rest = beyond / np.maximum(np.bincount(table, (1 - own) * squares), 1e-300)
    return (products + _POOLED * (own + (1 - own) * rest[table])) / (squares + _POOLED)
