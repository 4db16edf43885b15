"""The exact log posterior and its gradient, in the sampler's coordinates.

A position holds the free hyperparameters, the fixed effects' coordinates, then each term's. With
the working weights W and F F' = (X'WX + prior precision)⁻¹, the fixed effects are

    b = b₀ + F z − F F'X'W (f − f₀),

where f is the terms' sum. They make way for the terms, and so z is nearly independent of them.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._model.families.base import totals
from hymik._model.problem import Problem
from hymik._model.terms import Interaction
from hymik._routes.mcmc.bases import Basis, DenseBasis, KroneckerBasis
from hymik._routes.mcmc.block import Block, Placed
from hymik.priors._base import Hyperprior


class State(NamedTuple):
    theta: Floats  # all hyperparameters, on their internal scale
    fixed: Floats  # b
    terms: list[Placed]
    eta: Floats  # wherever there are data


class Target:
    def __init__(self, problem: Problem, free: Floats, guide: Mapping[str, Floats]) -> None:
        """`free` and `guide` are rough values of θ and of each output. They affect only mixing."""
        self._problem, predictors = problem, problem.predictors
        parameters, seen = problem.hyperparameters, slice(predictors.observed)
        self._priors = {
            j: each.prior for j, each in enumerate(parameters) if isinstance(each.prior, Hyperprior)
        }
        self._free = np.array(list(self._priors), dtype=np.int64)
        self._theta = np.array([each.held or 0.0 for each in parameters])
        self._theta[self._free] = free
        self._own = _runs(0, [len(term.hyperparameters) for term in problem.terms])
        self._family = slice(self._own[-1].stop, None)

        design, offsets = problem.fixed.design(predictors.covariates)
        self._design, self._offsets = np.asfortranarray(design[seen]), offsets[seen]
        eta = guide["predictors"][seen]
        weights = problem.likelihood.derivatives(eta, self._theta[self._family])[1]
        curvature = (self._design.T * weights) @ self._design + problem.fixed.precision
        self._root = np.linalg.inv(np.linalg.cholesky(curvature)).T
        self._shared = self._root.T @ (self._design.T * weights)
        self._centre = np.linalg.solve(problem.fixed.transform, guide["fixed"] - problem.fixed.mean)
        self._centre += self._root @ (
            self._shared @ (eta - self._offsets - self._design @ self._centre)
        )

        self._blocks, self._variables = [], []
        for term, own in zip(problem.terms, self._own, strict=True):
            field, theta = term.field(problem.firm), self._theta[own]
            effect = term.effect_of(predictors.area[seen], predictors.time[seen])
            data = totals(effect, weights, term.effects)
            shared = np.column_stack([totals(effect, row, term.effects) for row in self._shared])
            basis: Basis = (
                KroneckerBasis(term, data, shared)
                if isinstance(term, Interaction)
                else DenseBasis(field, term.coefficients(theta)[0], data, shared)
            )
            self._blocks.append(Block(field, basis, theta, guide[term.name]))
            self._variables.append(field.variable_of[effect])
        sizes = [problem.fixed.size, *(block.size for block in self._blocks)]
        self._fixed, *self._places = _runs(len(free), sizes)
        self.size = self._places[-1].stop

    def start(self, seed: int) -> Floats:
        """A random position, about as spread out as the posterior."""
        rng = np.random.default_rng(seed)
        position = rng.uniform(-1.5, 1.5, self.size)
        position[: len(self._free)] = self._theta[self._free] + position[: len(self._free)] / 2
        return position

    def _state(self, position: Floats) -> State:
        theta = self._theta.copy()
        theta[self._free] = position[: len(self._free)]
        terms = [
            block.place(position[place], theta[own])
            for block, place, own in zip(self._blocks, self._places, self._own, strict=True)
        ]
        field = terms[0].x[self._variables[0]]
        for placed, variables in zip(terms[1:], self._variables[1:], strict=True):
            field += placed.x[variables]
        fixed = self._centre + self._root @ (position[self._fixed] - self._shared @ field)
        return State(theta, fixed, terms, field + self._design @ fixed + self._offsets)

    def values(self, position: Floats) -> dict[str, Floats]:
        """All of θ, the fixed effects in the data's units, and each term's effects."""
        state, fixed = self._state(position), self._problem.fixed
        values = {"theta": state.theta, "fixed": fixed.mean + fixed.transform @ state.fixed}
        for block, placed in zip(self._blocks, state.terms, strict=True):
            values[block.term.name] = placed.x[block.variable_of]
        return values

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        """The log density, up to a constant, and its gradient. An overflow is a divergence."""
        try:
            with np.errstate(all="ignore"):
                return self._density(position)
        except (ArithmeticError, ValueError):  # the math module's range and domain errors
            return -math.inf, np.zeros(self.size)

    def _density(self, position: Floats) -> tuple[float, Floats]:
        theta, fixed, terms, eta = self._state(position)
        likelihood, own = self._problem.likelihood, theta[self._family]
        gradient, by_theta = np.empty(self.size), np.zeros(len(theta))
        restoring = self._problem.fixed.precision @ fixed
        value = likelihood.value(eta, own) - fixed @ restoring / 2
        slopes = likelihood.derivatives(eta, own)[0]
        if len(self._free) and self._free[-1] >= self._family.start:
            changes = likelihood.family.sensitivities(likelihood.per_row(eta), own)
            by_theta[self._family] = [change.value.sum() for change in changes]

        gradient[self._fixed] = (slopes @ self._design - restoring) @ self._root
        slopes = slopes - gradient[self._fixed] @ self._shared
        for block, placed, variables, place, part in zip(
            self._blocks, terms, self._variables, self._places, self._own, strict=True
        ):
            force = totals(variables, slopes, len(placed.x))
            share, gradient[place], by_theta[part] = block.density(placed, theta[part], force)
            value += share
        for j, prior in self._priors.items():
            density, slope = prior._log_density(theta[j])
            value += density
            by_theta[j] += slope
        gradient[: len(self._free)] = by_theta[self._free]
        return float(value), gradient


def _runs(start: int, sizes: list[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.cumsum([start, *sizes]).tolist())]
