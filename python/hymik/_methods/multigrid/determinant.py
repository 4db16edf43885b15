"""log|H| as a sum over stretches of time.

Let S_t hold the strands that are zero before the time t, with no constraint along time. Then

    log|H| = (log|H| − log|H on S_0|) + Σ (log|H on S_t| − log|H on S_t′|),

over the stretches from t to t′, where S_0 starts just after the polynomials. Each difference hardly
depends on the detail far from its stretch, so both its terms are taken on the same graded knots.
That makes it a little too large, by an amount that falls with the square of the gaps. Denser knots
on a few stretches measure it.

The first difference holds the still terms, which all times help to decide. It is taken on even
knots, and the draws tell how much of those terms' covariance that misses.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hymik._base.jobs import Workers
from hymik._base.machine import serial_blas
from hymik._base.typing import Floats, Integers
from hymik._methods.multigrid import splines
from hymik._methods.multigrid.layout import Layout
from hymik._methods.multigrid.solver import Solver
from hymik._methods.multigrid.subspace import Subspace, shapes_in_time
from hymik._methods.multigrid.variances import Variances

_LENGTH = 12
# How fast the gaps between knots grow. Each ratio is checked by the next on a few stretches, and
# gives way to it if the error for each predictor is more than enough.
_RATIOS, _CHECKED, _ENOUGH = (1.8, 1.3, 1.1), 4, 1e-4


@dataclass(frozen=True)
class Stretch:
    layout: Layout
    coefficients: Floats
    spaces: list[
        tuple[Integers, Floats]
    ]  # the knots and the moved weights of two, or of the last one


def difference(stretch: Stretch) -> float:
    """The first subspace's log determinant, less that of any second."""
    values = [0.0, 0.0]
    with serial_blas(), np.errstate(all="ignore"):
        shapes = shapes_in_time(stretch.layout, stretch.coefficients)
        for i, (knots, weights) in enumerate(stretch.spaces):
            space = Subspace(stretch.layout, knots, shapes)
            space.factorise(stretch.coefficients, weights, 1)
            values[i] = space.engine.logdet()
    return values[0] - values[1]


def logdet(solver: Solver, found: Variances, workers: Workers) -> tuple[float, float]:
    """It, and an estimate of its error."""
    layout = solver.layout
    times, degree = layout.times, layout.degree

    def job(*knots: Integers) -> Stretch:
        moves = [(own, splines.quadrature(own, times, degree)[1]) for own in knots if len(own)]
        return Stretch(
            layout, solver.coefficients, [(own, M @ solver.cell_weights) for own, M in moves]
        )

    def graded(start: int, stop: int, ratio: float) -> Stretch:
        knots = splines.graded(start, stop, times, degree, splines.Gaps(ratio, ratio))
        return job(knots[knots >= start], knots[knots >= stop])

    ends = (
        np.linspace(degree + 1, times, -(-(times - degree - 1) // _LENGTH) + 1).round().astype(int)
    )
    stretches = list(pairwise(ends.tolist()))
    checked = np.unique(((np.arange(_CHECKED) + 0.5) * len(stretches) / _CHECKED).astype(int))
    first, doubt = _first_difference(solver, found)
    for ratio, denser in pairwise(_RATIOS):
        plain = np.array(
            list(workers.map(difference, (graded(*each, ratio) for each in stretches)))
        )
        dense = list(workers.map(difference, (graded(*stretches[i], denser) for i in checked)))
        excess = (
            (plain[checked] - dense) * len(stretches) / (1 - (np.log(denser) / np.log(ratio)) ** 2)
        )
        error = np.hypot(excess.std() / np.sqrt(max(len(excess) - 1, 1)), excess.mean() / 4)
        if error < _ENOUGH * len(solver.weights):
            break
    value = first + plain.sum() - excess.mean() - found.border_logdet
    return float(value), float(np.hypot(error, doubt))


def _first_difference(solver: Solver, found: Variances) -> tuple[float, float]:
    """It, and its error."""
    layout, coefficients, weights = solver.layout, solver.coefficients, solver.cell_weights
    space = Subspace(layout, found.knots[layout.degree + 1 :], shapes_in_time(layout, coefficients))
    space.factorise(coefficients, space.moves @ weights, solver.planes.threads)
    value = found.spread.logdet - space.engine.logdet()
    if len(layout.strands[0].rows):  # a walk that sums to zero leaves its detail no such part
        return value, 0.0
    # If r is missed, the determinant grows by about E[r'Sr], for the still terms' Schur complement.
    missed = found.spread.missed
    levels = layout.still_incidence @ missed
    on_knots = np.array(
        [layout.incidence.T @ (row[:, None] * levels) for row in space.curves.T @ weights]
    )
    b = space.gathered(on_knots, np.zeros_like(missed))
    energies = np.einsum("ij,ij->j", missed, solver.planes.outside(coefficients) @ missed)
    energies += weights.sum(axis=0) @ levels**2
    energies -= np.einsum("ij,ij->j", b, space.engine.solve(b, solver.planes.threads))
    count = 1 + sum(len(part.shown) for part in layout.stills)
    growth = count * np.log1p(max(energies @ found.shares, 0) / count)
    return value - growth, growth * np.hypot(0.1, np.sqrt(2 * found.shares @ found.shares / count))
