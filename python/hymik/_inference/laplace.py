"""The Laplace approximation L(θ) of the hyperparameters' log posterior, and its gradient.

With x̂ the latent mode, Σ its covariance, v = diag(AΣA') and c = ½ΣA'(ℓ‴ ∘ v):

    L = ℓ(Ax̂) − ½x̂'Qx̂ + ½log|Q|₊ − ½log|H| + log π(θ) + constants
    ∂L/∂θ_j = ∂(½log|Q|₊) − ½x̂'Q_j x̂ − ½tr(ΣQ_j) − c'Q_j x̂ + ∂log π,      Q_j = ∂Q/∂θ_j,

and x̂ + c approximates the posterior mean.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hymik._inference.newton import Mode, Newton
from hymik._inference.start import starting_point
from hymik._methods import Latent
from hymik._problem import Problem
from hymik._typing import Floats
from hymik.priors._base import Hyperprior

# How far any predictor may be from its mode: while exploring θ, and when one θ is the answer.
ROUGH = 5e-4
EXACT = 1e-8


@dataclass(frozen=True, eq=False)
class Point:
    """Everything known at one value of the free hyperparameters."""

    theta: Floats
    value: float  # L
    gradient: Floats
    information: Floats  # a cheap stand-in for −∇²L
    x: Floats
    slopes: Floats  # dx̂/dθ, (variables, free hyperparameters)
    correction: Floats  # c
    variances: Floats  # of the outputs
    converged: bool


class Laplace:
    """Evaluates L. One object owns one factor, so it serves one thread at a time."""

    def __init__(
        self, problem: Problem, latent: Latent, threads: int, on_point: Callable[[], None]
    ) -> None:
        self.newton = Newton(latent, problem.likelihood, threads)
        self.evaluations = 0
        self._problem, self._latent, self._on_point = problem, latent, on_point
        held = [hyperparameter.held for hyperparameter in problem.hyperparameters]
        self.free = np.flatnonzero([value is None for value in held])
        self._theta = np.array([0.0 if value is None else value for value in held])
        self._own = len(held) - len(problem.likelihood.family.hyperparameters)
        dimension = latent.variables - latent.constraints
        self._constant = problem.fixed.log_normaliser + dimension * math.log(2 * math.pi) / 2

    def first(self, tolerance: float = ROUGH) -> Point:
        """The point at which the data suggest starting."""
        guess, eta = starting_point(self._problem)
        theta = self._complete(guess[self.free])
        x = self.newton.from_predictors(self._prior(theta)[0], theta[self._own :], eta)
        return self._evaluate(theta[self.free], x, tolerance)

    def at(self, theta: Floats, near: Point, tolerance: float = ROUGH) -> Point:
        """The point at `theta`, found from a nearby one."""
        step = theta - near.theta
        # x̂ levels off as a precision grows or shrinks, so a long step is not followed in full.
        return self._evaluate(theta, near.x + near.slopes @ (2 * np.tanh(step / 2)), tolerance)

    def _complete(self, free: Floats) -> Floats:
        theta = self._theta.copy()
        theta[self.free] = free
        return theta

    def _prior(self, theta: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The penalties' coefficients and derivatives, and the log normaliser and its gradient."""
        value, gradient = self._constant, np.zeros(len(theta))
        coefficients, derivatives, start = [], [], 0
        for term in self._latent.terms:
            own = slice(start, start + len(term.hyperparameters))
            values, slopes = term.coefficients(theta[own])
            coefficients.append(values)
            derivatives.append(np.zeros((len(values), len(theta))))
            derivatives[-1][:, own] = slopes
            normaliser, gradient[own] = term.log_normaliser(theta[own])
            value, start = value + normaliser, own.stop
        coefficients.append(np.ones(1))
        derivatives.append(np.zeros((1, len(theta))))
        return np.concatenate(coefficients), np.concatenate(derivatives), value, gradient

    def _evaluate(self, free: Floats, x: Floats, tolerance: float) -> Point:
        theta = self._complete(free)
        coefficients, derivatives, value, gradient = self._prior(theta)
        mode = self.newton.find(coefficients, theta[self._own :], x, tolerance)
        point = self._expand(theta, mode, coefficients, derivatives, value, gradient)
        self.evaluations += 1
        self._on_point()
        return point

    def _expand(
        self,
        theta: Floats,
        mode: Mode,
        coefficients: Floats,
        derivatives: Floats,
        value: float,
        gradient: Floats,
    ) -> Point:
        engine, threads = self.newton.engine, self.newton.threads
        design, likelihood = self._latent.design, self._problem.likelihood
        family_theta = theta[self._own :]
        row_variances, effect_variances, traces = engine.moments(threads)
        variances = row_variances[: likelihood.size]
        skew = likelihood.third(mode.eta, family_theta) * variances / 2
        pulls = self._latent.plan.penalise(mode.x)
        roughness = pulls @ mode.x

        # The last term moves log|H| from where it was factorised to the mode, to first order.
        value += likelihood.value(mode.eta, family_theta) - coefficients @ roughness / 2
        value += skew @ mode.remainder - engine.logdet() / 2
        gradient -= (roughness + traces) @ derivatives / 2

        # How each hyperparameter pushes on the mode: dx̂/dθ = Σ · push.
        pushes = -derivatives.T @ pulls
        direct = derivatives.T * (roughness / coefficients) @ derivatives
        shares = np.full(len(theta), 0.5)
        for j, change in enumerate(likelihood.sensitivities(mode.eta, family_theta), self._own):
            gradient[j] += change.value.sum() - change.weight @ variances / 2
            pushes[j] = design.adjoint(change.slope)
            direct[j, j], shares[j] = change.value @ change.value, 1
        pushes = pushes[self.free]
        solved = engine.solve(np.vstack([pushes, design.adjoint(skew)]).T, threads)
        slopes, correction = solved[:, :-1], solved[:, -1]
        gradient = gradient[self.free] + pushes @ correction

        # The average of the observed and the expected information needs no further trace.
        root = np.sqrt(shares[self.free])
        information = (direct[np.ix_(self.free, self.free)] - pushes @ slopes) * np.outer(
            root, root
        )
        for j, index in enumerate(self.free):
            prior = self._problem.hyperparameters[index].prior
            assert isinstance(prior, Hyperprior)
            density, slope = prior._log_density(theta[index])
            value, gradient[j] = value + density, gradient[j] + slope
            information[j, j] += (slope - prior._log_density(theta[index] + 1e-3)[1]) / 1e-3
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            raise FloatingPointError("the hyperparameters' posterior is not finite")
        return Point(
            theta=theta[self.free],
            value=float(value),
            gradient=gradient,
            information=information,
            x=mode.x,
            slopes=slopes,
            correction=correction,
            variances=np.concatenate([row_variances, effect_variances]),
            converged=mode.converged,
        )


def attempt(laplace: Laplace, theta: Floats, near: Point) -> Point | None:
    """The point at `theta`, or None where the arithmetic gives out."""
    try:
        point = laplace.at(theta, near)
    except (np.linalg.LinAlgError, ArithmeticError):
        return None
    return point if point.converged else None
