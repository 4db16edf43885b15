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
    theta: Floats  # all of them, fixed or not
    family: Floats  # the family's part of those
    latent: Latent  # with these loadings
    coefficients: Floats  # of the penalties
    derivatives: Floats  # (penalties, free)
    stiffness: Floats  # (penalties, free, free)
    value: float  # every term of L that does not involve x
    gradient: Floats
    curvature: Floats  # of the hyperpriors
    normaliser: float  # the terms' log densities at zero, which are part of `value`
    normalising: Floats  # their gradient


class Priors:
    def __init__(self, problem: Problem, latent: Latent) -> None:
        self._problem, self._latent = problem, latent
        self.free = np.flatnonzero([each.held is None for each in problem.hyperparameters])
        self._theta = problem.with_held(np.zeros(len(self.free)))
        self._penalties = 1 + sum(
            len(density.coefficients(self._theta[own])[0])
            for density, own in zip(latent.densities, problem.runs, strict=False)
        )
        dimension = latent.variables - latent.constraints
        self._constant = problem.fixed.log_normaliser + dimension * math.log(2 * math.pi) / 2

    def at(self, free: Floats) -> PriorAt:
        theta, count = self._theta.copy(), len(self._theta)
        theta[self.free] = free
        value, gradient, curvature = self._constant, np.zeros(count), np.zeros(count)
        # The fixed effects' penalty comes last.
        coefficients, derivatives = np.ones(self._penalties), np.zeros((self._penalties, count))
        stiffness, rows = np.zeros((self._penalties, count, count)), slice(0, 0)
        for density, own in zip(self._latent.densities, self._problem.runs, strict=False):
            values, slopes = density.coefficients(theta[own])
            rows = slice(rows.stop, rows.stop + len(values))
            coefficients[rows], derivatives[rows, own] = values, slopes
            stiffness[rows, own, own] = density.stiffness(theta[own])
            normaliser, gradient[own] = density.log_normaliser(theta[own])
            value += normaliser
        normaliser, normalising = value - self._constant, gradient[self.free]
        for j in self.free:
            prior = self._problem.hyperparameters[j].prior
            assert isinstance(prior, Hyperprior)
            log_density, slope = prior._log_density(theta[j])
            value, gradient[j] = value + log_density, gradient[j] + slope
            curvature[j] = (slope - prior._log_density(theta[j] + 1e-3)[1]) / 1e-3
        return PriorAt(
            free=free,
            theta=theta,
            family=theta[self._problem.runs[-1]],
            latent=self._latent.at(theta),
            coefficients=coefficients,
            derivatives=derivatives[:, self.free],
            stiffness=stiffness[:, self.free[:, None], self.free],
            value=value,
            gradient=gradient[self.free],
            curvature=curvature[self.free],
            normaliser=normaliser,
            normalising=normalising,
        )
