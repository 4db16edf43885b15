"""Starting values from the data's margins."""

import numpy as np

from hymik._problem import Problem
from hymik._typing import Floats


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
        eta = eta + effects[groups]
        main = main if term is problem.interaction else eta
    return np.concatenate([*guesses, family.guess(likelihood.per_row(main))]), eta
