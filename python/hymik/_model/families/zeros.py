"""What zero inflation and the hurdle share.

With f the base family's probabilities and p the zero probability, a zero row has the log
likelihood log p, and any other log(1 − p) + log f(y). Some rows then add F(g), a function of
g = log f(0), and the chain rule gives the derivatives.
"""

from abc import abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import expit, exprel, log_expit

from hymik._base.typing import Floats, Integers
from hymik._model.families.base import Family, Sensitivity, score_energies
from hymik._model.families.counts import Counts
from hymik._model.parameters import Hyperparameter
from hymik.priors import LogitNormal

ZERO_PROBABILITY = Hyperparameter("zero_probability", "proportion", LogitNormal(-1, 0.2))
# F is taken at log means within ± this, where their cubes neither overflow nor vanish.
REACH = 200.0


class AlteredZeros(Family):
    """θ holds the base family's hyperparameters, and then logit p."""

    base: ClassVar[type[Counts]]
    _shift: ClassVar[float]  # the rise in g that changes F as a rise of one in logit p does
    concave = False
    proportional = False

    @property
    @abstractmethod
    def _altered(self) -> Integers:
        """The rows that add F."""

    @abstractmethod
    def _outer(self, log_mean: Floats, theta: Floats) -> Floats:
        """F(g)."""

    @abstractmethod
    def _outer_slopes(self, g: Floats, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """F′, F″ and F‴."""

    @cached_property
    def _positive(self) -> Integers:
        return np.flatnonzero(self.response > 0)

    @cached_property
    def _counted(self) -> Counts:
        return self.base(self.response[self._positive], self.exposure[self._positive])

    @cached_property
    def _nothing(self) -> Counts:
        """The family whose log likelihood is g, as a function of the log mean."""
        return self.base(np.zeros(len(self._altered)), np.ones(len(self._altered)))

    @cached_property
    def _log_exposure(self) -> Floats:
        return np.log(self.exposure[self._altered])

    def _chain(self, eta: Floats, theta: Floats) -> tuple[Floats, ...]:
        """On the altered rows: the log mean, F′, F″, F‴, g′ and g″."""
        log_mean = np.clip(eta[self._altered] + self._log_exposure, -REACH, REACH)
        outer = self._outer_slopes(self.base.log_zero(np.exp(log_mean), theta[:-1]), theta)
        slopes, weights = self._nothing.derivatives(log_mean, theta[:-1])
        return log_mean, *outer, slopes, -weights

    def _joined(self, counted: Floats | float, altered: Floats | float) -> Floats:
        values = np.zeros(len(self.response))
        values[self._positive] = counted
        values[self._altered] += altered
        return values

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        logs = np.full(eta.shape, log_expit(theta[-1]))
        counted = self._counted.log_density(eta[..., self._positive], theta[:-1])
        logs[..., self._positive] = log_expit(-theta[-1]) + counted
        logs[..., self._altered] += self._outer(eta[..., self._altered] + self._log_exposure, theta)
        return logs

    def value(self, eta: Floats, theta: Floats) -> float:
        return float(self.log_density(eta, theta).sum())

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        _, f1, f2, _, g1, g2 = self._chain(eta, theta)
        slopes, weights = self._counted.derivatives(eta[self._positive], theta[:-1])
        return self._joined(slopes, f1 * g1), self._joined(weights, -f2 * g1 * g1 - f1 * g2)

    def third(self, eta: Floats, theta: Floats) -> Floats:
        log_mean, f1, f2, f3, g1, g2 = self._chain(eta, theta)
        g3 = self._nothing.third(log_mean, theta[:-1])
        counted = self._counted.third(eta[self._positive], theta[:-1])
        return self._joined(counted, (f3 * g1 * g1 + 3 * f2 * g2) * g1 + f1 * g3)

    def sensitivities(self, eta: Floats, theta: Floats) -> list[Sensitivity]:
        log_mean, f1, f2, f3, g1, g2 = self._chain(eta, theta)
        # What F, its slope and its weight gain as g rises by the same amount at every η.
        lifted = Sensitivity(f1, f2 * g1, -f3 * g1 * g1 - f2 * g2)
        counted = self._counted.sensitivities(eta[self._positive], theta[:-1])
        changes = []
        for own, g in zip(counted, self._nothing.sensitivities(log_mean, theta[:-1]), strict=True):
            value, slope, weight = (g.value * each for each in lifted)
            altered = value, slope + f1 * g.slope, weight + f1 * g.weight - 2 * f2 * g1 * g.slope
            changes.append(Sensitivity(*map(self._joined, own, altered)))
        shifted = Sensitivity(*(self._joined(0, self._shift * each) for each in lifted))
        outright = np.where(self.response > 0, -expit(theta[-1]), expit(-theta[-1]))
        return [*changes, shifted._replace(value=outright + shifted.value)]

    def energies(self, eta: Floats, theta: Floats, changes: list[Sensitivity]) -> Floats:
        return score_energies(changes)

    def _guess_of_base(self, eta: Floats) -> Floats:
        """From the positive counts, which p leaves alone, around their mean given that they are."""
        if not len(self._positive):
            return self.base(self.response, self.exposure).guess(eta)
        eta = eta[self._positive]
        return self._counted.guess(eta - np.log(exprel(-self._counted.exposure * np.exp(eta))))
