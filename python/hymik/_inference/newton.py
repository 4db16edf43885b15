"""The mode of the latent variables at given hyperparameters."""

from dataclasses import dataclass

import numpy as np

from hymik import _core
from hymik._families import Likelihood
from hymik._methods import Latent
from hymik._typing import Floats

_MOST_STEPS = 200
# Conjugate gradients on an old factor: the accuracy asked of a step, and the solves allowed.
_FORCING = 0.02
_MOST_SOLVES = 7
# A step that moves no predictor further than this is inside the quadratic's reach.
_SAFE_STEP = 0.25
_LONGEST_STEP = 5.0
# Below this, a step that no longer shrinks is rounding error.
_NOISE = 1e-5


@dataclass(frozen=True)
class Mode:
    x: Floats
    eta: Floats
    # The last step, in η. The engine's factor is that of the point before it.
    remainder: Floats
    converged: bool


class Newton:
    """Newton's method on ℓ(Ax) − ½x'Qx, under the constraints.

    Its steps come from conjugate gradients on the last factor for as long as that is quick, so
    most hyperparameters need one factorisation: the one at the mode.
    """

    def __init__(self, latent: Latent, likelihood: Likelihood, threads: int) -> None:
        self.engine = _core.Engine(latent.plan)
        self.threads = threads
        self.factorisations = self.solves = 0
        self._latent, self._likelihood = latent, likelihood
        self._offsets = latent.offsets[: likelihood.size]
        self._has_factor = False

    def from_predictors(self, coefficients: Floats, theta: Floats, eta: Floats) -> Floats:
        """The variables that come closest to rough predictors, by one weighted regression."""
        slopes, weights = self._likelihood.derivatives(eta, theta)
        self._refactor(coefficients, weights)
        working = weights * (eta - self._offsets + np.clip(slopes / weights, -1, 1))
        return self.engine.solve(self._latent.design.adjoint(working)[:, None], self.threads)[:, 0]

    def find(self, coefficients: Floats, theta: Floats, x: Floats, tolerance: float) -> Mode:
        """Go from `x` until a step on a fresh factor moves no predictor by `tolerance`."""
        design, plan, rows = self._latent.design, self._latent.plan, self._likelihood.size
        x = plan.project(x)
        eta = design.predict(x, rows) + self._offsets
        due, previous = not self._has_factor, np.inf
        for count in range(1, _MOST_STEPS + 1):
            slopes, weights = self._likelihood.derivatives(eta, theta)
            pull = coefficients @ plan.penalise(x)
            gradient = design.adjoint(slopes) - pull
            fresh = due or count == _MOST_STEPS
            if not fresh:
                step, energy, solved = self._step(coefficients, weights, gradient, _MOST_SOLVES)
                fresh = not solved
            if fresh:
                self._refactor(coefficients, weights)
                step, energy, _ = self._step(coefficients, weights, gradient, 1)
            change = design.predict(step, rows)
            size = float(np.abs(change).max())
            if not np.isfinite(size):
                raise FloatingPointError("the latent variables' step is not finite")

            length = 1.0
            if size > _SAFE_STEP:
                bend = float(step @ (coefficients @ plan.penalise(step)))
                length = self._search(theta, eta, change, energy, float(pull @ step), bend)
            x, eta = x + length * step, eta + length * change
            if size > _SAFE_STEP or tolerance < _NOISE:
                # Later steps keep Cx as it is, so the rounding error of this one would stay.
                x = plan.project(x)
                eta = design.predict(x, rows) + self._offsets
            if fresh and (size < tolerance or previous / 2 < size < _NOISE):
                return Mode(x, eta, change, True)
            expected = size * (size + (0 if fresh else _FORCING / 2)) / 2
            due, previous = expected < tolerance or size < _NOISE, size
        return Mode(x, eta, np.zeros(rows), False)

    def _refactor(self, coefficients: Floats, weights: Floats) -> None:
        self._has_factor = False
        self.factorisations += 1
        self.engine.refactor(coefficients, weights, self.threads)
        self._has_factor = True

    def _step(
        self, coefficients: Floats, weights: Floats, gradient: Floats, most: int
    ) -> tuple[Floats, float, bool]:
        step, energy, solves, solved = self.engine.iterate(
            coefficients, weights, gradient, _FORCING, 0.0, most, self.threads
        )
        self.solves += solves
        return step, energy, solved

    def _search(
        self, theta: Floats, eta: Floats, change: Floats, energy: float, pull: float, bend: float
    ) -> float:
        """A share of the step that gains at least a tenth of what its slope promises."""
        size = np.abs(change).max()
        start = self._likelihood.value(eta, theta)
        length = min(1.0, _LONGEST_STEP / size)
        while length * size > _SAFE_STEP:
            gain = self._likelihood.value(eta + length * change, theta) - start
            if gain - length * (pull + length * bend / 2) >= 0.1 * length * energy:
                break
            length /= 2
        return length
