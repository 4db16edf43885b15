"""The Laplace approximation L(θ) of the hyperparameters' log posterior, and its gradient.

With x̂ the latent mode, Σ its covariance, v = diag(AΣA') and c = ½ΣA'(ℓ‴ ∘ v):

    L = ℓ(Ax̂) − ½x̂'Qx̂ + ½log|Q|₊ − ½log|H| + log π(θ) + constants
    ∂L/∂θ_j = ∂(½log|Q|₊) − ½x̂'Q_j x̂ − ½tr(ΣQ_j) − c'Q_j x̂ + ∂log π,      Q_j = ∂Q/∂θ_j,

and x̂ + c approximates the posterior mean.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace.loadings import Loaded, loaded
from hymik._routes.laplace.newton import Mode, Newton
from hymik._routes.laplace.prior import PriorAt, Priors
from hymik._routes.laplace.series import Reach
from hymik._routes.laplace.start import Guess, starting_point

# How far any predictor may be from its mode: while exploring θ, and when one θ is the answer.
ROUGH = 5e-4
EXACT = 1e-8
# The shares of series.py are read off the variances that so much more data would leave.
_MORE = 0.25

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Point:
    """Everything known at one value of the free hyperparameters."""

    theta: Floats
    value: float  # L
    gradient: Floats
    information: Floats  # a cheap stand-in for −∇²L
    determined: Floats  # for each, the share of its term's roughness that the data decide
    x: Floats
    slopes: Floats  # dx̂/dθ, (free hyperparameters, variables)
    correction: Floats  # c
    variances: Floats  # of the outputs
    logdet: float  # of H at the mode
    converged: bool

    @property
    def own_variances(self) -> Floats:
        """Those at this θ, where an evaluator lends a point the variances of another."""
        return self.variances

    def lightened(self) -> "Point":
        """For one from which another θ is seldom sought: its slopes are most of its memory."""
        return replace(self, slopes=np.broadcast_to(0.0, self.slopes.shape))


# Points, their weights, and the log marginal likelihood that they give.
Mixture = tuple[list[Point], Floats, float]


class Change(NamedTuple):
    """Derivatives with respect to one of the family's hyperparameters."""

    value: float  # of ℓ
    weights: Floats


class Forces(NamedTuple):
    """What the mode alone gives."""

    roughness: Floats  # x̂'R x̂ for each penalty
    pushes: Floats  # (free hyperparameters, variables): dx̂/dθ = Σ · push
    third: Floats  # ℓ‴
    energies: Floats  # (free, free) what stands where a precision has its roughness
    # By position among the free hyperparameters.
    family: dict[int, Change]
    loadings: dict[int, Loaded]


class Spread(NamedTuple):
    """What takes a factorisation and a selected inverse."""

    logdet: float
    traces: Floats  # tr(ΣQ_j) for each free hyperparameter
    variances: Floats
    slopes: Floats
    correction: Floats


class Laplace:
    """Evaluates L. One object owns one factor, so it serves one thread at a time."""

    # L is known to about this, so a smaller loss does not condemn a step.
    slack = 1e-4
    # Gradients differ by more than their errors at this distance, in posterior sds.
    resolution = 0.05
    finder = Newton

    def __init__(
        self, problem: Problem, latent: Latent, threads: int, on_point: Callable[[], None]
    ) -> None:
        self.newton = self.finder(latent, problem.likelihood, threads)
        self.evaluations = 0
        self._problem, self._latent, self._on_point = problem, latent, on_point
        self._priors = Priors(problem, latent)
        self.free = self._priors.free
        # Whether each free hyperparameter is one over a variance.
        kinds = [problem.hyperparameters[index].kind for index in self.free]
        self.is_variance = np.isin(kinds, ("precision", "size"))
        self._is_share = np.isin(kinds, ("proportion", "mixing proportion"))

    def first(self, tolerance: float = ROUGH, start: Guess | None = None) -> Point:
        """The point at which the data suggest starting, or else at `start`."""
        guess, eta = start or starting_point(self._problem)
        prior = self._priors.at(guess[self.free])
        x = self.newton.from_predictors(prior, eta)
        return self._exact(prior, x, tolerance)

    def at(self, theta: Floats, near: Point, tolerance: float = ROUGH) -> Point:
        """The point at `theta`, found from a nearby one."""
        return self._exact(self._priors.at(theta), self._start(theta, near), tolerance)

    def stride(self, near: Point, step: Floats) -> float:
        """The share of this step in θ that one evaluation can cover."""
        return 1.0

    def attempt(self, theta: Floats, near: Point) -> Point | None:
        """The point at `theta`, or None where the arithmetic gives out."""
        try:
            point = self.at(theta, near)
        except (np.linalg.LinAlgError, ArithmeticError):
            return None
        return point if point.converged else None

    def each(self, work: Callable[["Laplace", Job], Result], jobs: Iterable[Job]) -> list[Result]:
        """work(evaluator, job) for jobs that do not depend on one another."""
        return [work(self, job) for job in jobs]

    def prior(self, theta: Floats) -> PriorAt:
        return self._priors.at(theta)

    def reach(self, point: Point, weights: Floats) -> Reach:
        """At a point that has these weights. It takes the evaluator's factor."""
        prior, newton = self.prior(point.theta), self.newton
        newton.refactor(prior, weights)
        solved = newton.engine.solve(self._fixed_readings(), newton.threads)
        covariances = np.array(
            [prior.latent.design.predict(x, len(weights)) for x in solved.T.copy()]
        )
        newton.refactor(prior, weights + _MORE * np.abs(weights))
        left = np.concatenate(newton.engine.moments(newton.threads)[:2])
        return Reach((point.variances / np.maximum(left, 1e-300) - 1) / _MORE, covariances)

    def effort(self) -> dict[str, int]:
        return {
            "evaluations": self.evaluations,
            "factorisations": self.newton.factorisations,
            "solves": self.newton.solves,
        }

    def _fixed_readings(self) -> Floats:
        """(variables, fixed effects): each column's product with x is one of them."""
        fixed = self._problem.fixed
        readings = np.zeros((self._latent.variables, fixed.size))
        readings[-fixed.size :] = fixed.transform.T
        return readings

    def _start(self, theta: Floats, near: Point) -> Floats:
        # x̂ levels off as a precision grows or shrinks, so a long step is not followed in full.
        return near.x + 2 * np.tanh((theta - near.theta) / 2) @ near.slopes

    def _exact(self, prior: PriorAt, x: Floats, tolerance: float) -> Point:
        mode = self.newton.find(prior, x, tolerance)
        forces = self._forces(prior, mode)
        return self._point(prior, mode, forces, self._spread(prior, mode, forces))

    def _forces(self, prior: PriorAt, mode: Mode) -> Forces:
        likelihood, newton = self._problem.likelihood, self.newton
        pulls = prior.latent.plan.penalise(mode.x)
        pushes = -prior.derivatives.T @ pulls
        energies, family, loadings = np.zeros((len(self.free),) * 2), {}, {}
        own = self.free - self._problem.runs[-1].start
        if len(where := np.flatnonzero(own >= 0)):
            eta, own = likelihood.per_row(mode.eta), own[where]
            changes = likelihood.family.sensitivities(eta, prior.family)
            whole = likelihood.family.energies(eta, prior.family, changes)
            energies[where[:, None], where] = whole[own[:, None], own]
            changed = [changes[i] for i in own]
            for j, (value, slope, weight) in zip(where.tolist(), changed, strict=True):
                pushes[j] = prior.latent.design.adjoint(likelihood.total(slope))
                family[j] = Change(float(value.sum()), likelihood.total(weight))
        if prior.latent.incidence.loadings:
            slopes = likelihood.derivatives(mode.eta, prior.family)[0]
            loadings = loaded(prior, self.free, mode, slopes, newton.engine, newton.threads)
            for j, each in loadings.items():
                pushes[j], energies[j, j] = each.push, each.energy
        third = likelihood.third(mode.eta, prior.family)
        return Forces(pulls @ mode.x, pushes, third, energies, family, loadings)

    def _spread(self, prior: PriorAt, mode: Mode, forces: Forces) -> Spread:
        engine, threads = self.newton.engine, self.newton.threads
        rows, effects, traces = engine.moments(threads)
        skew = prior.latent.design.adjoint(forces.third * rows[: len(mode.eta)] / 2)
        solved = engine.solve(np.column_stack([*forces.pushes, skew]), threads).T.copy()
        variances = np.concatenate([rows, effects])
        return Spread(
            engine.logdet(), traces @ prior.derivatives, variances, solved[:-1], solved[-1]
        )

    def _point(self, prior: PriorAt, mode: Mode, forces: Forces, spread: Spread) -> Point:
        variances = spread.variances[: len(mode.eta)]
        skew = forces.third * variances / 2
        value = prior.value + self._problem.likelihood.value(mode.eta, prior.family)
        value -= float(prior.coefficients @ forces.roughness + spread.logdet) / 2
        # This moves log|H| from where it was factorised to the mode, to first order.
        value += float(skew @ mode.remainder)
        gradient = prior.gradient - (forces.roughness @ prior.derivatives + spread.traces) / 2
        gradient += spread.slopes @ prior.latent.design.adjoint(skew)
        for j, change in forces.family.items():
            gradient[j] += change.value - change.weights @ variances / 2

        # The average of the observed and the expected information needs no further trace.
        direct = forces.energies + np.einsum("m,mjk", forces.roughness, prior.stiffness)
        information = (direct - forces.pushes @ spread.slopes.T) / 2
        determined = 2 * np.diag(information) / np.maximum(np.diag(direct), 1e-300)
        for j, loading in forces.loadings.items():
            gradient[j] += loading.value + skew @ loading.moves
            # It moves the mean and not a variance, so its information is not halved.
            information[j] *= math.sqrt(2)
            information[:, j] *= math.sqrt(2)
        # Near either end of a proportion, the logit's own bend gives most of the curvature.
        pull = gradient - prior.gradient + prior.normalising
        bends = np.maximum(self._is_share * np.tanh(prior.free / 2) * pull, 0)
        if not (math.isfinite(value) and np.isfinite(gradient).all()):
            raise FloatingPointError("the hyperparameters' posterior is not finite")
        self.evaluations += 1
        self._on_point()
        return Point(
            theta=prior.free,
            value=float(value),
            gradient=gradient,
            information=information + np.diag(prior.curvature + bends),
            determined=determined,
            x=mode.x,
            slopes=spread.slopes,
            correction=spread.correction,
            variances=spread.variances,
            logdet=spread.logdet - 2 * float(skew @ mode.remainder),
            converged=mode.converged,
        )
