"""log|H| as a sum over stretches of time.

Let S_t hold the strands that are zero before the time t, with no constraint along time. Then

    log|H| = (log|H| − log|H on S_0|) + Σ (log|H on S_t| − log|H on S_t′|) over the stretches t … t′,

where S_0 starts just after the polynomials. Each difference hardly depends on the detail far from
its stretch, so both its terms are taken on the same graded knots. That makes it a little too large,
by an amount that falls with the square of the gaps. Denser knots on a few stretches measure it.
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
_RATIO, _DENSER = 1.8, 1.3
_CHECKED = 4


@dataclass(frozen=True)
class Stretch:
    layout: Layout
    coefficients: Floats
    spaces: list[tuple[Integers, Floats]]  # the knots and the moved weights of one or two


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
        return Stretch(layout, solver.coefficients, [(own, M @ solver.cell_weights) for own, M in moves])

    def graded(start: int, stop: int, ratio: float) -> Stretch:
        knots = splines.graded(start, stop, times, degree, ratio)
        return job(knots[knots >= start], knots[knots >= stop])

    ends = np.linspace(degree + 1, times, -(-(times - degree - 1) // _LENGTH) + 1).round().astype(int)
    stretches = list(pairwise(ends.tolist()))
    checked = np.unique(((np.arange(_CHECKED) + 0.5) * len(stretches) / _CHECKED).astype(int))
    plain = np.array(list(workers.map(difference, (graded(*each, _RATIO) for each in stretches))))
    dense = list(workers.map(difference, (graded(*stretches[i], _DENSER) for i in checked)))
    (start,) = workers.map(difference, [job(found.knots[degree + 1 :])])
    excess = (plain[checked] - dense) * len(stretches) / (1 - (np.log(_DENSER) / np.log(_RATIO)) ** 2)
    value = found.logdet - start + plain.sum() - excess.mean() - found.border_logdet
    error = np.hypot(excess.std() / np.sqrt(max(len(excess) - 1, 1)), excess.mean() / 4)
    import os
    if os.environ.get("DBG"): print("logdet", value, excess, error)
    return float(value), float(error)
