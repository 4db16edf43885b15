"""Starting values from the data's margins."""

import math

import numpy as np

from hymik._base.typing import Floats, Sparse
from hymik._model.problem import Problem
from hymik._model.terms.base import ScaledTerm


def starting_point(problem: Problem) -> tuple[Floats, Floats]:
    """All hyperparameters on their internal scale, and a predictor wherever there are data."""
    likelihood, family = problem.likelihood, problem.likelihood.family
    area, time = (
        problem.predictors.area[: likelihood.size],
        problem.predictors.time[: likelihood.size],
    )
    eta = main = np.full(likelihood.size, family.rough_level())
    guesses = []
    for term in problem.terms:
        groups = term.effect_of(area, time)
        effects, noise = family.rough_effects(
            likelihood.per_row(eta), likelihood.per_row(groups), term.effects
        )
        guesses.append(term.guess(effects, noise))
        if isinstance(term, ScaledTerm) and problem.setting.scale:
            guesses[-1] = _weak_precision(effects, noise, term.penalty, guesses[-1])
        if term is problem.interaction:
            # Most of a rare disease's rough effect is noise.
            effects = effects / (1 + noise * _precision(effects, noise))
        else:
            main = eta + effects[groups]
        eta = eta + effects[groups]
    return np.concatenate([*guesses, family.guess(likelihood.per_row(main))]), eta


def _precision(effects: Floats, noise: Floats) -> float:
    """One over the variance that the effects have beyond their noise, by weighted moments."""
    squares, noise = effects[noise > 0] ** 2, noise[noise > 0]
    variance = 0.0
    for _ in range(3):
        weights = (noise + variance) ** -2.0
        error = math.sqrt(2 / weights.sum())
        variance = max(float(weights @ (squares - noise) / weights.sum()), error)
    return 1 / variance


def _weak_precision(effects: Floats, noise: Floats, penalty: Sparse, guess: Floats) -> Floats:
    """log τ for a scaled term, from its variance where noise hides its roughness."""
    hidden = effects @ (penalty @ effects) < 2 * (penalty.diagonal() @ noise)
    return np.maximum(guess, math.log(_precision(effects, noise))) if hidden else guess
