"""The mode of the latent variables, with steps from the multigrid."""

import math

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._methods.multigrid.solver import Solver
from hymik._model.families import Likelihood
from hymik._routes.laplace.newton import MOST_STEPS, SAFE_STEP, Mode, Newton
from hymik._routes.laplace.prior import PriorAt

# The accuracy asked of a step, as a share of it.
_FORCING = 0.05


class InexactNewton(Newton):
    """A tolerance is a length in H's norm, in which any one quantity's posterior sd is one."""

    def __init__(self, latent: Latent, likelihood: Likelihood, threads: int) -> None:
        super().__init__(latent, likelihood, threads)
        self.solver = Solver(latent.plan)

    def from_predictors(self, prior: PriorAt, eta: Floats) -> Floats:
        weights, working = self._regression(prior, eta)
        self.solver.refactor(prior.coefficients, weights)
        return self.solver.solve(working[:, None], relative=1e-3)[:, 0]

    def find(self, prior: PriorAt, x: Floats, tolerance: float) -> Mode:
        """Go from `x` until a step is shorter than `tolerance`. The solver then holds H there."""
        design, plan, solver = prior.latent.design, prior.latent.plan, self.solver
        family, rows = self._likelihood.family, self._likelihood.size
        (x, eta), previous = self._settled(prior, x), math.inf
        for _ in range(MOST_STEPS):
            # Negative weights can make H indefinite, except near the mode.
            true, step = family.concave or previous < SAFE_STEP, np.zeros((len(x), 1))
            slopes, weights = self._derivatives(prior, eta, true)
            pull = plan.prior(prior.coefficients, x)
            gradient = (design.adjoint(slopes) - pull)[:, None]
            try:
                solver.refactor(prior.coefficients, weights)
                (energy,) = solver.iterate(gradient, step, _FORCING, tolerance / 5)
            except np.linalg.LinAlgError:
                if family.concave or not true or previous < 1e-5:
                    raise
                true, step[:], weights = False, 0, self._derivatives(prior, eta, False)[1]
                solver.refactor(prior.coefficients, weights)
                (energy,) = solver.iterate(gradient, step, _FORCING, tolerance / 5)
            step = step[:, 0]
            change = design.predict(step, rows)
            size, length = float(np.abs(change).max()) / self._unit, 1.0
            if not np.isfinite(size):
                raise FloatingPointError("the latent variables' step is not finite")
            if size > SAFE_STEP and not family.quadratic:
                bend = float(step @ plan.prior(prior.coefficients, step))
                length = self._search(prior.family, eta, change, energy, float(pull @ step), bend)
            x, eta, previous = x + length * step, eta + length * change, size
            if true and energy < tolerance**2 and (size < tolerance / 10 or family.quadratic):
                return Mode(x, eta, change, weights, True)
        return Mode(x, eta, np.zeros(rows), weights, False)
