"""The priors of the latent variables and of the hyperparameters, as functions of θ."""

import math
from typing import NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik.priors._base import Hyperprior


class PriorAt(NamedTuple):
    """All derivatives are with respect to the free hyperparameters."""

    free: Floats
    family: Floats  # the family's part of θ, fixed or not
    coefficients: Floats  # of the penalties
    derivatives: Floats  # (penalties, free)
    value: float  # every term of L that does not involve x
    gradient: Floats
    curvature: Floats  # of the hyperpriors


class Priors:
    def __init__(self, problem: Problem, latent: Latent) -> None:
        self._terms, self._hyperparameters = latent.terms, problem.hyperparameters
        held = [hyperparameter.held for hyperparameter in problem.hyperparameters]
        self.free = np.flatnonzero([value is None for value in held])
        self._theta = np.array([0.0 if value is None else value for value in held])
        self.first_of_family = len(held) - len(problem.likelihood.family.hyperparameters)
        dimension = latent.variables - latent.constraints
        self._constant = problem.fixed.log_normaliser + dimension * math.log(2 * math.pi) / 2

    def at(self, free: Floats) -> PriorAt:
        theta = self._theta.copy()
        theta[self.free] = free
        value, gradient, curvature = self._constant, np.zeros(len(theta)), np.zeros(len(theta))
        coefficients, derivatives, start = [], [], 0
        for term in self._terms:
            own = slice(start, start + len(term.hyperparameters))
            values, slopes = term.coefficients(theta[own])
            coefficients.append(values)
            derivatives.append(np.zeros((len(values), len(theta))))
            derivatives[-1][:, own] = slopes
            normaliser, gradient[own] = term.log_normaliser(theta[own])
            value, start = value + normaliser, own.stop
        for j in self.free:
            prior = self._hyperparameters[j].prior
            assert isinstance(prior, Hyperprior)
            density, slope = prior._log_density(theta[j])
            value, gradient[j] = value + density, gradient[j] + slope
            curvature[j] = (slope - prior._log_density(theta[j] + 1e-3)[1]) / 1e-3
        return PriorAt(
            free=free,
            family=theta[self.first_of_family :],
            coefficients=np.concatenate([*coefficients, [1.0]]),  # the fixed effects' comes last
            derivatives=np.concatenate([*derivatives, np.zeros((1, len(theta)))])[:, self.free],
            value=value,
            gradient=gradient[self.free],
            curvature=curvature[self.free],
        )
