import math
from functools import cached_property

import numpy as np
from scipy.special import betainc, betaincc

from hymik._base.special import digamma_gap, stirling_remainder
from hymik._base.typing import Floats, Integers
from hymik._model.families.base import Sensitivity
from hymik._model.families.counts import Counts
from hymik._model.families.poisson import saturated
from hymik._model.parameters import Hyperparameter
from hymik.priors import PCSize

_LARGE_SIZE = 1e6


class NegativeBinomial(Counts):
    """y has the mean m = exposure · exp(η) and the variance m + m²/r, where r is the size.

    Every formula is written so that nothing cancels as r grows towards the Poisson limit.
    """

    words = "negative binomial with a log link"
    logistic = True
    hyperparameters = (Hyperparameter("size", "size", PCSize()),)

    def __init__(self, response: Floats, exposure: Floats) -> None:
        super().__init__(response, exposure)
        self._counts, self._count_of, self._repeats = np.unique(
            response, return_inverse=True, return_counts=True
        )

    @cached_property
    def _saturated(self) -> Floats:
        return saturated(self._counts)

    @cached_property
    def _log_rate(self) -> Floats:
        return np.log(np.maximum(self.response, 1) / self.exposure)

    def _parts(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats, float]:
        return self.response, self.exposure * np.exp(eta), math.exp(theta[0])

    def _perfect(self, r: float) -> Floats:
        """The log likelihood of a perfect fit, for each distinct count."""
        remainders = stirling_remainder(np.append(self._counts, 0) + r)
        return self._saturated - np.log1p(self._counts / r) / 2 + (remainders[:-1] - remainders[-1])

    def _deviation(self, eta: Floats, theta: Floats) -> Floats:
        y, m, r = self._parts(eta, theta)
        return y * (eta - self._log_rate) - (y + r) * np.log1p((m - y) / (y + r))

    def value(self, eta: Floats, theta: Floats) -> float:
        perfect = self._perfect(math.exp(theta[0])) @ self._repeats
        return float(perfect + self._deviation(eta, theta).sum())

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        y, m, r = self._parts(eta, theta)
        share = r / (r + m)
        return share * (y - m), (y + r) * share * m / (r + m)

    def third(self, eta: Floats, theta: Floats) -> Floats:
        y, m, r = self._parts(eta, theta)
        inverse = 1 / (r + m)
        return (y + r) * (r * inverse) * (m * inverse) * (m - r) * inverse

    def sensitivities(self, eta: Floats, theta: Floats) -> list[Sensitivity]:
        y, m, r = self._parts(eta, theta)
        share, residual = r / (r + m), (y - m) / (r + m)
        gaps = digamma_gap(np.append(self._counts, 0) + r)
        value = r * ((gaps[-1] - gaps)[self._count_of] - np.log1p((m - y) / (y + r)) - residual)
        weight = share * m * (2 * m * (y + r) / (r + m) - y) / (r + m)
        return [Sensitivity(value, share * m * residual, weight)]

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        return self._perfect(math.exp(theta[0]))[self._count_of] + self._deviation(eta, theta)

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        y, m, r = self._parts(eta, theta)
        y = y if at is None else at
        # betainc is five times faster, but r/(r + m) loses the digits of m as r grows.
        if r < _LARGE_SIZE:
            return np.where(y < 0, 0, betainc(r, np.maximum(y, 0) + 1, r / (r + m)))
        return np.where(y < 0, 0, betaincc(np.maximum(y, 0) + 1, r, m / (r + m)))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Integers:
        _, m, r = self._parts(eta, theta)
        return rng.poisson(rng.gamma(r, m / r))

    @staticmethod
    def log_zero(mean: Floats, theta: Floats) -> Floats:
        r = math.exp(theta[0])
        return -r * np.log1p(mean / r)

    @staticmethod
    def survival(at: Floats, mean: Floats, theta: Floats) -> Floats:
        r = math.exp(theta[0])
        low = mean < r
        shapes = np.where(low, at + 1, r), np.where(low, r, at + 1)
        tail = betainc(*shapes, np.minimum(mean, r) / (r + mean))
        return np.where(low, tail, 1 - tail)

    @staticmethod
    def remaining(mean: Floats, wait: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        # The gamma-distributed rate, updated by one event and by the wait for it.
        r = math.exp(theta[0])
        spent = r * np.expm1(wait / r)
        return rng.gamma(r + 1, size=mean.shape) * (mean - spent) / (r + spent)

    def guess(self, eta: Floats) -> Floats:
        # Half of the overdispersion around rough predictors; the interaction may take the rest.
        m = self.exposure * np.exp(eta)
        excess = np.sum(((self.response - m) ** 2 - m) / (1 + m) ** 2) / np.sum((m / (1 + m)) ** 2)
        return -np.log([np.clip(excess / 2, 0.02, 2)])
