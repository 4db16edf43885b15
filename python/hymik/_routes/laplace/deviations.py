"""Draws of the outputs about their mean, from the Gaussian approximation at one θ."""

from contextlib import suppress

import numpy as np

from hymik import _core
from hymik._base.jobs import Workers
from hymik._base.memory import TooLargeError, require_memory
from hymik._base.typing import Floats
from hymik._methods import METHODS, Latent, Request, solvers
from hymik._methods.multigrid import noise
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.planes import Planes
from hymik._methods.multigrid.sorting import lay_out
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.newton import InexactNewton
from hymik._routes.laplace.laplace import ROUGH
from hymik._routes.laplace.newton import Newton
from hymik._routes.laplace.prior import Priors

# The error of a draw's solve before its last step, as a share of the draw.
_ERROR = 0.1
_RUN = 1 << 19  # values that are worth a thread's while


class Deviations:
    """On the direct factor."""

    def __init__(self, problem: Problem, latent: Latent, threads: int) -> None:
        self._problem, self._threads, self._priors = problem, threads, Priors(problem, latent)
        self._newton, self._tolerance = self._finder(latent)
        self._x: Floats | None = None
        self._third: Floats | None = None
        self.batch = 1  # draws come cheapest in multiples of this

    def _finder(self, latent: Latent) -> tuple[Newton, float]:
        require_memory(latent.memory(1, 0, 0) / 2, "Drawing from this fit", "Use a larger machine.")
        return Newton(latent, self._problem.likelihood, self._threads), 10 * ROUGH

    def move(self, theta: Floats, eta: Floats) -> None:
        """Goes to these free hyperparameters, at whose mode the predictors are about `eta`."""
        self._prior = prior = self._priors.at(theta)
        if self._x is None:
            self._x = self._newton.from_predictors(prior, eta)
        self._mode = self._newton.find(prior, self._x, self._tolerance)
        self._x, self._weights, self._third = self._mode.x, self._mode.weights, None

    def adopt(self, theta: Floats, weights: Floats) -> None:
        """Goes to these free hyperparameters, with these weights in H."""
        self._prior, self._weights, self._third = self._priors.at(theta), weights, None
        self._factorise()

    def skew(self, eta: Floats, variances: Floats) -> None:
        """Until the next move, for predictors with these moments. Each draw then takes a solve."""
        self._variances = variances
        third, sds = self._problem.likelihood.third, np.sqrt(variances)
        near = (third(eta + step * np.minimum(sds, 0.5), self._prior.family) for step in (-1, 1))
        self._third = np.clip(sum(near) / 2, -(sds**-3), sds**-3)

    def _factorise(self) -> None:
        self._newton.refactor(self._prior, self._weights)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, outputs)"""
        return self._sampled(self._prior.latent, self._newton.engine, count, rng)

    def _sampled(
        self, latent: Latent, engine: _core.Engine, count: int, rng: np.random.Generator
    ) -> Floats:
        white = rng.standard_normal((engine.noise_size(), count))
        draws, rows = engine.sample(white, self._threads), len(latent.offsets)
        if self._third is not None:
            # z + ΣA'(ℓ‴ ∘ ((Az)² − v))/6 keeps the constraints and the mean, and has the third
            # cumulants of series.py.
            design, seen = latent.design, len(self._third)
            squares = (design.predict(z, seen) ** 2 for z in np.ascontiguousarray(draws.T))
            pushes = [
                design.adjoint(self._third * (each - self._variances) / 6) for each in squares
            ]
            draws += engine.solve(np.ascontiguousarray(np.array(pushes).T), self._threads)
        outputs = np.empty((count, rows + latent.incidence.matrix.shape[1]))

        def fill(first: int) -> None:
            own = slice(first, first + step)
            for row, z in zip(outputs[own], np.ascontiguousarray(draws[:, own].T), strict=True):
                row[:rows], row[rows:] = latent.design.predict(z, rows), latent.design.expand(z)

        step = WIDTH * max(1, _RUN // (WIDTH * len(draws)))
        list(Workers(self._threads).map(fill, range(0, count, step)))
        return outputs


class IteratedDeviations(Deviations):
    """The multigrid finds the mode. The draws are its solves, unless a direct factor is quicker."""

    def __init__(self, problem: Problem, threads: int, draws: int) -> None:
        super().__init__(
            problem, Planes(problem, lay_out(problem), threads).latent(problem), threads
        )
        self._direct: tuple[Latent, _core.Engine] | None = None
        self.batch = WIDTH
        with suppress(TooLargeError):
            if solvers.draws_directly(problem, draws):
                latent = METHODS["hymik"](problem, Request())
                self._direct, self.batch = (latent, _core.Engine(latent.plan)), 3 * WIDTH

    def _finder(self, latent: Latent) -> tuple[Newton, float]:
        self._inexact = InexactNewton(latent, self._problem.likelihood, self._threads)
        return self._inexact, 1.0

    def move(self, theta: Floats, eta: Floats) -> None:
        super().move(theta, eta)
        self._factorise()

    def skew(self, eta: Floats, variances: Floats) -> None:
        """These draws stay symmetric, as a second solve would double their time."""

    def _factorise(self) -> None:
        coefficients, weights = self._prior.coefficients, self._weights
        if self._direct is None:
            self._inexact.solver.refactor(coefficients, np.maximum(weights, 0))
        else:
            self._direct[1].refactor(coefficients, weights, self._threads)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        if self._direct is not None:
            return self._sampled(*self._direct, count, rng)
        solver, batches = self._inexact.solver, []
        for first in range(0, count, WIDTH):
            white = noise.Noise(self._problem, solver.planes, rng.standard_normal)
            z = noise.draw(solver, white, self._prior.theta, self._weights, _ERROR)
            batches.append(solver.planes.design.outputs(z).T[: count - first])
        return np.vstack(batches)
