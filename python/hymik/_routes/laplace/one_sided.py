"""Fixed effects that the data bound on one side only.

A category without a case, or separated binomial data, leave a direction in which the likelihood
only rises, so that the posterior there is the prior with one side cut off. No expansion describes
that. The coefficients are split as b = y + Nξ, where N spans such directions, and ξ is standard
normal and independent of y under the prior. The rows that N moves are *loose*: over nearly all of
ξ's posterior they say nothing about anything else. So the fit holds ξ at zero and the loose rows at
their limit, and loose.py integrates over ξ afterwards.
"""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from hymik._base.errors import InputError
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.problem import Problem

# A loose row's predictor is moved this far towards its limit.
_FAR = 30.0
_HOLD = 1e8
# A prior that gives the loose predictors a smaller sd than this bounds them well enough.
_VAGUE = 3.0
_MOST_STEPS, _GONE, _NULL = 100, 1e-10, 1e-11


@dataclass(frozen=True, eq=False)
class OneSided:
    directions: Floats  # N, (fixed effects, directions)
    rows: Integers  # the loose predictors, among those with data
    sides: Floats  # for each of them, 1 if its likelihood rises with η, or else −1

    def shifts(self, problem: Problem) -> Floats:
        """What `held` adds to each predictor."""
        shifts = np.zeros(len(problem.predictors.places))
        shifts[self.rows] = _FAR * self.sides
        return problem.predictors.extended(shifts)

    def held(self, problem: Problem) -> Problem:
        """The same problem given ξ = 0, with the loose rows at their limit."""
        fixed, places = copy(problem.fixed), problem.predictors.places
        pulls = fixed.precision @ self.directions
        fixed.precision = fixed.precision + _HOLD * pulls @ pulls.T
        fixed.log_normaliser += pulls.shape[1] * math.log1p(_HOLD) / 2
        offsets = (problem.predictors.offsets + self.shifts(problem))[: len(places)]
        predictors = replace(problem.predictors, places=replace(places, offsets=offsets))
        return replace(problem, fixed=fixed, predictors=predictors)

    def loadings(self, problem: Problem) -> Floats:
        """(predictors and then fixed effects, directions): what ξ adds to each."""
        predictors = problem.predictors
        design = problem.fixed.design(predictors.covariates, predictors.offsets)[0]
        loadings = design @ self.directions
        sizes = np.abs(design) @ np.linalg.norm(self.directions, axis=1)
        return np.where(np.abs(loadings) > 1e-7 * sizes[:, None], loadings, 0)


class Unbounded(InputError):
    """Such a direction has a flat prior, so there is no posterior."""


def find(problem: Problem) -> OneSided | None:
    likelihood, fixed = problem.likelihood, problem.fixed
    if fixed.size == 1:
        return None
    below, above = (likelihood.total(1.0 * side) > 0 for side in likelihood.family.bounds())
    if (firm := below & above).all():
        return None
    x = np.column_stack([np.ones(len(firm)), problem.observed.covariates - fixed.centres])
    scales = np.maximum(np.sqrt(np.einsum("ij,ij->j", x, x) / len(x)), 1e-150)
    x /= scales
    if not (free := _null_space(x[firm])).size:
        return None
    # A zero that may be structural has neither bound, and is still likeliest at a low η.
    sides = np.where(below, 1.0, -1.0)
    firm[~firm] = ~_runs_off(sides[~firm, None] * x[~firm] @ free)
    if firm.all() or not (free := _null_space(x[firm])).size:
        return None
    rows = np.flatnonzero(np.abs(x @ free).max(axis=1) > 1e-6)
    free[np.abs(free).max(axis=1) < 1e-8] = 0  # rounding error
    free = free / scales[:, None]
    values, vectors = np.linalg.eigh(free.T @ fixed.precision @ free)
    if not len(rows):
        return None
    if values[0] <= _NULL * np.abs(fixed.precision).max() * np.sum(free**2):
        raise Unbounded(
            "The data bound a slope on one side only, as when a category has no case, and under "
            "its flat prior it has no posterior. Give it a Normal prior with a positive precision, "
            "or merge the category with another."
        )
    free = free @ vectors / np.sqrt(values)
    moves = x[rows] * scales @ free
    if np.median(np.linalg.norm(moves, axis=1)) < _VAGUE:
        return None
    # Directions that move no row with data are Gaussian, and stay in the fit.
    values, vectors = np.linalg.eigh(moves.T @ moves)
    return OneSided(free @ vectors[:, values > _NULL * values[-1]], rows, sides[rows])


def _null_space(x: Floats) -> Floats:
    values, vectors = np.linalg.eigh(x.T @ x)
    return vectors[:, values <= _NULL * max(values[-1], 1)]


def _runs_off(moves: Floats) -> Booleans:
    """The rows that some b takes to infinity in `moves @ b`, while it lowers no row.

    They are those whose terms vanish as Newton's method minimises Σ exp(−moves @ b).
    """
    terms = np.ones(len(moves))
    reached = np.zeros(len(moves))
    for _ in range(_MOST_STEPS):
        curvature, slope = moves.T * terms @ moves, terms @ moves
        step = moves @ np.linalg.lstsq(curvature, slope, rcond=1e-14)[0]
        if terms @ step < _GONE / 100:
            break
        reached += step / max(1, -step.min(where=terms > _GONE, initial=0))
        terms = np.exp(-np.clip(reached, -50, 700))
    return terms < _GONE
