from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.negative_binomial import NegativeBinomial
from hymik._model.families.poisson import Poisson
from hymik._model.families.zeros import REACH, ZERO_PROBABILITY, AlteredZeros

_ROUNDS = 8


class ZeroInflated(AlteredZeros):
    """P(0) = p + (1 − p) f(0), and P(y) = (1 − p) f(y).

    The zero rows add F = log(1 + exp(g − logit p)), and F′ is the chance that a zero came from f.
    """

    _shift = -1.0

    @cached_property
    def _altered(self) -> Integers:
        return np.flatnonzero(self.response == 0)

    def _outer(self, log_mean: Floats, theta: Floats) -> Floats:
        g = self.base.log_zero(np.exp(np.minimum(log_mean, REACH)), theta[:-1])
        return np.logaddexp(0, g - theta[-1])

    def _outer_slopes(self, g: Floats, theta: Floats) -> tuple[Floats, Floats, Floats]:
        counted, extra = expit(g - theta[-1]), expit(theta[-1] - g)
        return counted, counted * extra, counted * extra * (extra - counted)

    def safe_weights(self, eta: Floats, theta: Floats) -> Floats:
        # The EM algorithm's: a zero has the base family's weight, times the chance F′.
        _, chance, *_, g2 = self._chain(eta, theta)
        weights = self._counted.safe_weights(eta[self._positive], theta[:-1])
        return self._joined(weights, -chance * g2)

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        y = self.response if at is None else at
        counted = self.base(self.response, self.exposure).cdf(eta, theta[:-1], y)
        return np.where(y < 0, 0, np.minimum(expit(theta[-1]) + expit(-theta[-1]) * counted, 1))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Integers:
        counts = self.base(self.response, self.exposure).draw(eta, theta[:-1], rng)
        return np.where(rng.random(counts.shape) < expit(theta[-1]), 0, counts)

    @classmethod
    def expected(cls, eta: Floats, exposure: Floats, theta: Floats) -> Floats:
        return expit(-theta[-1]) * cls.base.expected(eta, exposure, theta[:-1])

    def bounds(self) -> tuple[Booleans, Booleans]:
        # However large the mean, a zero keeps the probability p.
        return self.response > 0, self.response > 0

    def _rough_logit(self, g: Floats) -> float:
        """logit p, from the positive counts that there are and those that f expects."""
        share = (len(self._positive) + 0.5) / (0.5 - np.expm1(g).sum())
        return float(logit(np.clip(1 - share, 0.02, 0.98)))

    def guess(self, eta: Floats) -> Floats:
        own = self._guess_of_base(eta)
        g = self.base.log_zero(self.exposure * np.exp(eta), own)
        return np.append(own, self._rough_logit(g))

    def _thinned(self, eta: Floats) -> Poisson:
        """Poisson rows in which a zero counts only as far as f explains it."""
        g = -self.exposure * np.exp(eta)
        chance = np.where(self.response > 0, 1, expit(g - self._rough_logit(g)))
        return Poisson(self.response, self.exposure * chance)

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        return self._thinned(eta).rough_effects(eta, groups, size)

    def rough_level(self) -> float:
        level = super().rough_level()
        for _ in range(_ROUNDS if len(self._positive) else 0):
            level = self._thinned(np.array(level)).rough_level()
        return level


class ZeroInflatedPoisson(ZeroInflated):
    base = Poisson
    words = "zero-inflated Poisson with a log link"
    hyperparameters = (ZERO_PROBABILITY,)


class ZeroInflatedNegativeBinomial(ZeroInflated):
    base = NegativeBinomial
    words = "zero-inflated negative binomial with a log link"
    hyperparameters = (*NegativeBinomial.hyperparameters, ZERO_PROBABILITY)
