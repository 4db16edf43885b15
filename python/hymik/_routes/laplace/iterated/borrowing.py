"""The variances of a mixture's estimated points, which they borrow from measured ones."""

from dataclasses import replace

import numpy as np

from hymik._base.typing import Floats, Integers
from hymik._methods.multigrid.design import WIDTH
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.evaluator import Estimate, Iterated
from hymik._routes.laplace.laplace import Point

# The most error that borrowing may bring to the mixture's variances: over the predictors, in any
# one of them, and over any term's effects.
_TYPICAL, _WORST, _EFFECTS = 0.005, 0.025, 0.02
_LEAST_GROWTH = 1e-4
# So many more batches of draws, at two points, cost about a quarter of a measure by windows.
_REDRAWN = 4


def borrow(
    problem: Problem, laplace: Iterated, points: list[Point], weights: Floats
) -> tuple[list[Point], Floats]:
    """The points with variances of their own, and a draw of the relative error that this brings to
    each predictor's. While that is too large, the point that helps most is measured."""
    sizes = [len(problem.predictors), problem.fixed.size, *(t.effects for t in problem.terms)]
    ends, limits = np.cumsum(sizes)[:-1], _limits(len(sizes))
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

    def errors(measured: list[int]) -> list[Floats]:
        """They cancel between points on both sides of a lender, so they are summed with signs."""
        mixing = (shares - np.bincount(lenders(measured), shares, len(shares))).astype(np.float32)
        return [mixing @ block for block in noise]

    if laplace.measurer.name == "windows" and _excesses(found := errors([len(rows)])).max() > 1:
        predictors = [drift[:, : sizes[0]] for drift in known[:-1]]
        if _sharpen(laplace, [points[i] for i in rows], predictors, found):
            noise[0][:-1] = [drift[1] for drift in predictors]

    measured = [len(rows)]
    while _excesses(errors(measured)).max() > 1 and len(measured) <= len(rows):
        left = [k for k in range(len(rows)) if k not in measured]
        best = min(left, key=lambda k: np.sum(_excesses(errors([*measured, k])) ** 2))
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
    return points, errors(measured)[0].astype(np.float64)


def _limits(tables: int) -> list[float]:
    return [_TYPICAL, *[_EFFECTS] * (tables - 1)]


def _excesses(errors: list[Floats]) -> Floats:
    """Over their limits: the predictors' worst, and then each table's typical one."""
    typical = [np.sqrt(np.mean(e**2)) for e in errors]
    return np.array([np.abs(errors[0]).max(), *typical]) / [_WORST, *_limits(len(errors))]


def _sharpen(
    laplace: Iterated, points: list[Point], drifts: list[Floats], errors: list[Floats]
) -> bool:
    """Mends the predictors' `drifts` in place, if that should spare a measure.

    The points' errors are often multiples of one, which more draws at a single point then reveal.
    """
    noise = np.array([drift[1] for drift in drifts])
    gram, kept = noise @ noise.T, laplace.probes / (laplace.probes + _REDRAWN * WIDTH)
    squares = np.maximum(np.diag(gram), 1e-30)
    parts = noise @ errors[0] / squares
    best = int(np.argmax(parts**2 * squares))
    hoped = errors[0] - (1 - np.sqrt(kept)) * parts[best] * noise[best]
    if _excesses([hoped, *errors[1:]]).max() > 1:
        return False
    redrawn = laplace.redrawn(points[best], _REDRAWN)[:, : noise.shape[1]]
    change = (1 - kept) * (redrawn - drifts[best])
    for drift, slope in zip(drifts, gram[best] / squares[best], strict=True):
        drift += slope * change
    return True
