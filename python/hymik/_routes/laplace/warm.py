"""A fit that starts at a like problem's mode, and is wanted only for some of its predictors.

The start only shortens the search. The mode, the curvature and the points are the problem's own.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from hymik._base.typing import Floats, Integers
from hymik._model.problem import Problem
from hymik._routes.laplace.laplace import Laplace, Mixture, Point
from hymik._routes.laplace.search import definite, find_mode

# Shares of the wanted predictors' variance: what a hyperparameter's spread may change and be
# passed over, and what three points on each axis can be trusted to find.
_NEGLIGIBLE, _MODERATE = 0.02, 0.15


@dataclass(frozen=True, eq=False)
class Start:
    theta: Floats  # all hyperparameters
    eta: Floats  # the predictors that have data
    wanted: Integers  # predictors

    def moved(self, old: Problem, new: Problem, rows: Integers) -> "Start":
        """For the same rows with fewer responses, of which `rows` are to be predicted."""
        before, after = old.predictors, new.predictors
        eta = np.empty(after.observed)
        eta[after.of_row[after.informative]] = self.eta[before.of_row[after.informative]]
        return Start(self.theta, eta, np.unique(after.of_row[rows]))


def integrate(
    problem: Problem, laplace: Laplace, point: Point, tolerance: float, wanted: Integers
) -> tuple[Point, Mixture | None]:
    """The mode, and a mixture that serves the wanted predictors, unless they need the whole one.

    Its evidence is only that of a Gaussian at the mode.
    """
    mode, _, found = find_mode(laplace, point, tolerance, sharp=np.inf)
    if not found:
        return mode, None
    covariance = np.linalg.inv(definite(mode.information))
    evidence = mode.value + float(np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    # A variance e^−θ has a mean about e^(sd²) times its value at the mode of so skewed a θ.
    changes = _shares(problem, mode, wanted)[laplace.free] * np.expm1(np.diag(covariance))
    if not (count := len(wide := np.flatnonzero(changes > _NEGLIGIBLE))):
        return mode, ([mode], np.ones(1), evidence)

    values, vectors = np.linalg.eigh(covariance[np.ix_(wide, wide)])
    axes = covariance[:, wide] @ (vectors / np.sqrt(values) @ vectors.T)
    square = max(3, count + 1)  # of the radius; for one axis this is Gauss and Hermite's rule
    steps = math.sqrt(square) * np.vstack([axes.T, -axes.T])
    beside = laplace.each(lambda one, step: one.attempt(mode.theta + step, mode), steps)
    points = [mode, *(each for each in beside if each is not None and each.value < mode.value)]
    if len(points) <= len(steps):
        return mode, None
    rule = np.array([1 - count / square, *[0.5 / square] * len(steps)])
    lifts = np.array([0, *(each.value - mode.value + square / 2 for each in points[1:])])
    weights = softmax(np.log(rule) + lifts)
    sizes = np.array([each.variances[wanted].mean() for each in points])
    family = (laplace.free[wide] >= problem.runs[-1].start) & (changes[wide] > _MODERATE)
    # Under a log link the mean is exp(v/2), so a large variance must also be right in itself.
    scale = sizes[0] if problem.responses.quadratic else min(sizes[0], 0.25)
    if family.any() or weights @ np.abs(sizes - sizes[0]) > _MODERATE * scale:
        return mode, None
    return mode, (points, weights, evidence)


def _shares(problem: Problem, mode: Point, wanted: Integers) -> Floats:
    """For each hyperparameter, about how much of the wanted predictors' variance is its term's."""
    shares, start = np.ones(len(problem.hyperparameters)), len(problem.predictors)
    places, total = problem.predictors.places.take(wanted), mode.variances[wanted].mean()
    start += problem.fixed.size
    for term, run in zip(problem.terms, problem.runs, strict=False):
        own = mode.variances[start + term.effect_of(places)] * term.weight_of(places) ** 2
        shares[run], start = min(own.mean() / total, 1), start + term.effects
    return shares
