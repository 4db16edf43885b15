"""The hyperparameters of a mixture's components, with the fixed ones put back."""

import numpy as np

from hymik._base.typing import Floats
from hymik._model.problem import Problem


def with_held(problem: Problem, free: Floats) -> Floats:
    """Every hyperparameter's θ, for rows of the free ones'."""
    held = [each.held for each in problem.hyperparameters]
    thetas = np.tile([0.0 if value is None else value for value in held], (len(free), 1))
    thetas[:, [value is None for value in held]] = free
    return thetas


def of_family(problem: Problem, thetas: Floats) -> Floats:
    """The family's columns of `with_held`."""
    return thetas[:, thetas.shape[1] - len(problem.responses.hyperparameters) :]
