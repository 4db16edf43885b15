from functools import cached_property

import numpy as np
from scipy.special import gammainc, gammaincc

from hymik._base.special import stirling_remainder
from hymik._base.typing import Floats, Integers
from hymik._model.families.base import totals
from hymik._model.families.counts import Counts


def saturated(counts: Floats) -> Floats:
    """y log y − y − log y!, the Poisson log likelihood of a perfect fit."""
    small = np.arange(1.0, 256)
    table = np.concatenate([[0], -np.log(2 * np.pi * small) / 2 - stirling_remainder(small)])
    values = table[np.minimum(counts, len(small)).astype(np.intp)]
    large = counts > len(small)
    values[large] = -np.log(2 * np.pi * counts[large]) / 2 - stirling_remainder(counts[large])
    return values


class Poisson(Counts):
    """y ~ Poisson(m), with m = exposure · exp(η).

    ℓ is measured from a perfect fit, so that its terms stay small however large the counts are.
    """

    words = "Poisson with a log link"
    logistic = True

    @cached_property
    def _constant(self) -> float:
        return float(saturated(self.response).sum())

    @cached_property
    def _saturated(self) -> Floats:
        return saturated(self.response)

    @cached_property
    def _log_rate(self) -> Floats:
        return np.log(np.maximum(self.response, 1) / self.exposure)

    def _deviation(self, eta: Floats) -> Floats:
        excess = self.exposure * np.exp(eta) - self.response
        return self.response * (eta - self._log_rate) - excess

    def value(self, eta: Floats, theta: Floats) -> float:
        return self._constant + float(self._deviation(eta).sum())

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        mean = self.exposure * np.exp(eta)
        return self.response - mean, mean

    def third(self, eta: Floats, theta: Floats) -> Floats:
        return -self.exposure * np.exp(eta)

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        return self._saturated + self._deviation(eta)

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        y = self.response if at is None else at
        return np.where(y < 0, 0, gammaincc(np.maximum(y, 0) + 1, self.exposure * np.exp(eta)))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Integers:
        return rng.poisson(self.exposure * np.exp(eta))

    @staticmethod
    def log_zero(mean: Floats, theta: Floats) -> Floats:
        return -mean

    @staticmethod
    def survival(at: Floats, mean: Floats, theta: Floats) -> Floats:
        return gammainc(at + 1, mean)

    @staticmethod
    def remaining(mean: Floats, wait: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        return mean - wait

    def pooled(self, groups: Integers, size: int) -> "Poisson":
        sums = Poisson(totals(groups, self.response, size), totals(groups, self.exposure, size))
        # The two differ by a constant, which any one η reveals.
        eta = sums._log_rate
        sums._constant = self.value(eta[groups], np.zeros(0)) - float(sums._deviation(eta).sum())
        return sums
