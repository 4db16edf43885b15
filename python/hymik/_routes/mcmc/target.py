"""The exact posterior of θ and of the whitened field z; see cpp/include/hymik/whitened.hpp."""

import math
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.mcmc.stand_in import Local, StandIn
from hymik.priors._base import Hyperprior


class Given(NamedTuple):
    """A value of θ that a field has been conditioned on."""

    free: Floats
    theta: Floats  # all hyperparameters
    local: Local
    value: float  # its log posterior if the stand-in were the likelihood, up to a constant

    @property
    def own(self) -> Floats:
        """The family's θ."""
        return self.local.own


class Placed(NamedTuple):
    z: Floats
    x: Floats
    eta: Floats
    remainder: float  # ℓ less its stand-in


class Target:
    """The log density of (θ, z) is `Given.value` + `Placed.remainder` − ½|z|²."""

    def __init__(self, problem: Problem, latent: Latent) -> None:
        self.problem, self.latent = problem, latent
        self._priors = {
            j: each.prior
            for j, each in enumerate(problem.hyperparameters)
            if isinstance(each.prior, Hyperprior)
        }
        self._free = np.array(list(self._priors), dtype=np.int64)
        self._theta = problem.with_held(np.zeros(len(self._free)))
        self._terms = list(zip(latent.densities, problem.runs, strict=False))

    def field(self) -> _core.Whitened:
        return _core.Whitened(self.latent.plan, self.latent.offsets[: self.problem.likelihood.size])

    def condition(self, field: _core.Whitened, stand_in: StandIn, free: Floats) -> Given | None:
        """None where the arithmetic gives out."""
        theta = self._theta.copy()
        theta[self._free] = free
        try:
            value = sum(prior._log_density(theta[j])[0] for j, prior in self._priors.items())
            parts: list[Floats | list[float]] = []
            for density, run in self._terms:
                parts.append(density.coefficients(theta[run])[0])
                value += density.log_normaliser(theta[run])[0]
            # The fixed effects' penalty comes last.
            coefficients, plan = np.concatenate([*parts, [1.0]]), self.latent.at(theta).plan
            local = stand_in.local(theta[self.problem.runs[-1]])
            value += field.condition(plan, coefficients, local.quadratic)
        except (ArithmeticError, ValueError, np.linalg.LinAlgError):
            return None
        return Given(free, theta, local, float(value)) if math.isfinite(value) else None

    def place(self, field: _core.Whitened, given: Given, z: Floats) -> Placed:
        x, eta, quadratic = field.place(z)
        remainder = self.problem.likelihood.value(eta, given.own) - quadratic
        return Placed(z, x, eta, remainder if math.isfinite(remainder) else -math.inf)

    def write_effects(self, x: Floats, out: Floats) -> None:
        """One draw of `Trace.effects`."""
        fixed = self.problem.fixed
        out[: fixed.size] = fixed.mean + fixed.transform @ x[-fixed.size :]
        out[fixed.size :] = self.latent.design.expand(x)
