"""The variances of a mixture's estimated points, which they borrow from measured ones."""

from dataclasses import replace

import numpy as np

from hymik._base.typing import Floats, Integers
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.evaluator import Estimate, Iterated
from hymik._routes.laplace.laplace import Point

# The most error that borrowing may bring to the mixture's variances: over the predictors, in any
# one of them, and over any term's effects.
_TYPICAL, _WORST, _EFFECTS = 0.005, 0.025, 0.02
_LEAST_GROWTH = 1e-4


def borrow(
    problem: Problem, laplace: Iterated, points: list[Point], weights: Floats
) -> tuple[list[Point], Floats]:
    """The points with variances of their own, and a draw of the relative error that this brings to
    each predictor's. While that is too large, the point that helps most is measured."""
    sizes = [len(problem.predictors), problem.fixed.size, *(t.effects for t in problem.terms)]
    ends, limits = np.cumsum(sizes)[:-1], [_TYPICAL, *[_EFFECTS] * (len(sizes) - 1)]
    drifts = {i: p.drift for i, p in enumerate(points) if isinstance(p, Estimate)}
    rows = [i for i, drift in drifts.items() if drift is not None]
    if not rows:
        return points, np.zeros(sizes[0])
    # The last of these, and of all that is indexed like them, stands for the anchor.
    known = [drift for drift in drifts.values() if drift is not None]
    known.append(np.zeros_like(known[0]))
    variances, shares = [points[i].variances for i in (*rows, rows[0])], np.append(weights[rows], 0)
    noise = np.split(np.array([drift[1] for drift in known]), ends, axis=1)
    gram = sum(e @ e.T / (e.shape[1] * limit**2) for e, limit in zip(noise, limits, strict=True))
    gaps = np.add.outer(np.diag(gram), np.diag(gram)) - 2 * gram

    def lenders(measured: list[int]) -> Integers:
        return np.array(measured)[np.argmin(gaps[measured], axis=0)]

    def mixing(measured: list[int]) -> Floats:
        """Errors cancel between points on both sides of a lender, so they are summed with signs."""
        return (shares - np.bincount(lenders(measured), shares, len(shares))).astype(np.float32)

    measured = [len(rows)]
    while True:
        errors = [mixing(measured) @ block for block in noise]
        small = all(np.mean(e**2) <= limit**2 for e, limit in zip(errors, limits, strict=True))
        left = [k for k in range(len(rows)) if k not in measured]
        if not left or (small and np.abs(errors[0]).max() <= _WORST):
            break
        best = min(left, key=lambda k: (c := mixing([*measured, k])) @ gram @ c)
        points[rows[best]] = laplace.measured(points[rows[best]].theta, points[rows[best]], False)
        variances[best] = points[rows[best]].variances
        measured.append(best)
    for k, lender in zip(range(len(rows)), lenders(measured), strict=False):
        if k not in measured:
            here, there = (np.maximum(1 + known[each][0], _LEAST_GROWTH) for each in (k, lender))
            point = points[rows[k]]
            assert isinstance(point, Estimate)
            points[rows[k]] = replace(
                point, variances=variances[lender] * (here / there), drift=None
            )
    return points, errors[0].astype(np.float64)
