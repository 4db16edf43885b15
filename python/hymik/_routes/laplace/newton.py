"""The mode of the latent variables at given hyperparameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hymik import _core
from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.families import Likelihood
from hymik._routes.laplace.prior import PriorAt

MOST_STEPS = 200
# Conjugate gradients on an old factor: the accuracy asked of a step, and the solves allowed.
_FORCING = 0.02
_MOST_SOLVES = 7
# Steps are measured by the furthest that they move a predictor, in the family's unit. One shorter
# than SAFE_STEP is inside the quadratic's reach, and one below _NOISE that no longer shrinks is
# rounding error.
SAFE_STEP = 0.25
_LONGEST_STEP = 5.0
_NOISE = 1e-5


@dataclass(frozen=True)
class Mode:
    x: Floats
    eta: Floats
    # The last step, in η, and the weights of the point before it, where H was last taken.
    remainder: Floats
    weights: Floats
    converged: bool


class Newton:
    """Newton's method on ℓ(Ax) − ½x'Qx, under the constraints.

    Its steps come from conjugate gradients on the last factor for as long as that is quick, so
    most hyperparameters need one factorisation: the one at the mode.
    """

    def __init__(self, latent: Latent, likelihood: Likelihood, threads: int) -> None:
        self.threads, self._plan = threads, latent.plan
        self.factorisations = self.solves = 0
        self._likelihood = likelihood
        self._offsets = latent.offsets[: likelihood.size]
        self._unit = likelihood.family.unit
        self._factored: tuple[Floats, Floats] | None = None
        self._borrowed: _core.Engine | None = None

    @cached_property
    def engine(self) -> _core.Engine:
        return _core.Engine(self._plan)

    def borrow(self, other: "Newton") -> None:
        """Precondition with the factor of `other`, which must keep it, until this has a new one."""
        self._factored, self._borrowed = None, other._preconditioner

    def from_predictors(self, prior: PriorAt, eta: Floats) -> Floats:
        """The variables that come closest to rough predictors, by one weighted regression."""
        weights, working = self._regression(prior, eta)
        self.refactor(prior, weights)
        return self.engine.solve(working[:, None], self.threads)[:, 0]

    def find(self, prior: PriorAt, x: Floats, tolerance: float) -> Mode:
        """Go from `x` until a step on a fresh factor is shorter than `tolerance`."""
        design, plan, rows = prior.latent.design, prior.latent.plan, self._likelihood.size
        coefficients, family = prior.coefficients, self._likelihood.family
        x, eta = self._settled(prior, x)
        due, previous = family.quadratic or not self._preconditioner, np.inf
        for count in range(1, MOST_STEPS + 1):
            # Negative weights can make H indefinite, except near the mode.
            true = family.concave or previous < SAFE_STEP
            slopes, weights = self._derivatives(prior, eta, true)
            pull = coefficients @ plan.penalise(x)
            gradient = design.adjoint(slopes) - pull
            fresh = due or count == MOST_STEPS
            if not fresh:
                step, energy, solved = self._step(prior, weights, gradient, _MOST_SOLVES)
                fresh = not solved
            if fresh:
                try:
                    self.refactor(prior, weights)
                except np.linalg.LinAlgError:
                    if family.concave or not true or previous < _NOISE:
                        raise
                    true, weights = False, self._derivatives(prior, eta, False)[1]
                    self.refactor(prior, weights)
                step, energy, _ = self._step(prior, weights, gradient, 1)
            change = design.predict(step, rows)
            size = float(np.abs(change).max()) / self._unit
            if not np.isfinite(size):
                raise FloatingPointError("the latent variables' step is not finite")

            length = 1.0
            if size > SAFE_STEP and not family.quadratic:
                bend = float(step @ (coefficients @ plan.penalise(step)))
                length = self._search(prior.family, eta, change, energy, float(pull @ step), bend)
            x, eta = x + length * step, eta + length * change
            if size > SAFE_STEP or tolerance < _NOISE:
                x, eta = self._settled(prior, x)
            if fresh and true and (size < tolerance or previous / 2 < size < _NOISE):
                return Mode(x, eta, change, weights, True)
            expected = size * (size + (0 if fresh else _FORCING / 2)) / 2
            due, previous = true and (expected < tolerance or size < _NOISE), size
        return Mode(x, eta, np.zeros(rows), weights, False)

    @property
    def _preconditioner(self) -> _core.Engine | None:
        return self._borrowed or (self.engine if self._factored else None)

    def _regression(self, prior: PriorAt, eta: Floats) -> tuple[Floats, Floats]:
        """Its weights and its right-hand side."""
        slopes, weights = self._derivatives(prior, eta, False)
        reach = weights * self._unit
        working = weights * (eta - self._offsets) + np.clip(slopes, -reach, reach)
        return weights, prior.latent.design.adjoint(working)

    def _derivatives(self, prior: PriorAt, eta: Floats, true: bool) -> tuple[Floats, Floats]:
        likelihood = self._likelihood
        slopes, weights = likelihood.derivatives(eta, prior.family)
        if not (true or likelihood.family.concave):
            weights = likelihood.safe_weights(eta, prior.family)
        return slopes, weights

    def _settled(self, prior: PriorAt, x: Floats) -> tuple[Floats, Floats]:
        """x and its η. Steps keep Cx as it is, so the rounding error of a long one would stay."""
        x = prior.latent.plan.project(x)
        return x, prior.latent.design.predict(x, self._likelihood.size) + self._offsets

    def refactor(self, prior: PriorAt, weights: Floats) -> None:
        wanted, self._borrowed = (prior.theta, weights), None
        self.engine.adopt(prior.latent.plan)
        if self._factored and all(map(np.array_equal, wanted, self._factored)):
            return
        self._factored = None
        self.factorisations += 1
        self.engine.refactor(prior.coefficients, weights, self.threads)
        self._factored = wanted

    def _step(
        self, prior: PriorAt, weights: Floats, gradient: Floats, most: int
    ) -> tuple[Floats, float, bool]:
        engine, plan = self._preconditioner or self.engine, prior.latent.plan
        step, energy, solves, solved = engine.iterate(
            prior.coefficients, weights, gradient, _FORCING, 0.0, most, self.threads, plan
        )
        self.solves += solves
        return step, energy, solved

    def _search(
        self, theta: Floats, eta: Floats, change: Floats, energy: float, pull: float, bend: float
    ) -> float:
        """A share of the step that gains at least a tenth of what its slope promises."""
        size = float(np.abs(change).max()) / self._unit
        start = self._likelihood.value(eta, theta)
        length = min(1.0, _LONGEST_STEP / size)
        while length * size > SAFE_STEP:
            gain = self._likelihood.value(eta + length * change, theta) - start
            if gain - length * (pull + length * bend / 2) >= 0.1 * length * energy:
                break
            length /= 2
        return length
