import math

import numpy as np
from scipy.special import expit, exprel

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.base import Family
from hymik._model.families.negative_binomial import NegativeBinomial
from hymik._model.families.poisson import Poisson
from hymik._model.families.zeros import REACH, ZERO_PROBABILITY, AlteredZeros

_ROUNDS = 3


class Hurdle(AlteredZeros):
    """P(0) = p, and P(y) = (1 − p) f(y) / (1 − f(0)).

    The positive rows add F = −log(1 − exp g), and F′ is the odds of a zero under f.
    """

    _shift = 0.0
    scaled = False

    @property
    def _altered(self) -> Integers:
        return self._positive

    def _outer(self, log_mean: Floats, theta: Floats) -> Floats:
        g = self.base.log_zero(np.exp(np.clip(log_mean, -REACH, REACH)), theta[:-1])
        # Below the reach, 1 − f(0) is the mean.
        return -np.log(-np.expm1(g)) - np.minimum(log_mean + REACH, 0)

    def _outer_slopes(self, g: Floats, theta: Floats) -> tuple[Floats, Floats, Floats]:
        odds = -np.exp(g) / np.expm1(g)
        return odds, odds * (1 + odds), odds * (1 + odds) * (1 + 2 * odds)

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        slopes, weights = super().derivatives(eta, theta)
        # At a tiny mean the weight is the difference of two terms near one.
        return slopes, np.maximum(weights, 0) if self.concave else weights

    def safe_weights(self, eta: Floats, theta: Floats) -> Floats:
        return np.abs(self.derivatives(eta, theta)[1])

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        y, mean = self.response if at is None else at, _mean(eta, self.exposure)
        above = self.base.survival(np.maximum(y, 1), mean, theta[:-1])
        within = np.maximum(1 + above / np.expm1(self.base.log_zero(mean, theta[:-1])), 0)
        total = expit(theta[-1]) + expit(-theta[-1]) * np.where(y < 1, 0, within)
        return np.where(y < 0, 0, np.minimum(total, 1))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Integers:
        # The first event, given that there is one, and then the others: no draw is rejected.
        mean = _mean(eta, self.exposure)
        wait = -np.log1p(rng.random(mean.shape) * np.expm1(self.base.log_zero(mean, theta[:-1])))
        others = rng.poisson(np.maximum(self.base.remaining(mean, wait, theta[:-1], rng), 0))
        crossed = (rng.random(mean.shape) >= expit(theta[-1])) & (self.exposure > 0)
        return np.where(crossed, 1 + others, 0)

    @classmethod
    def expected(cls, eta: Floats, exposure: Floats, theta: Floats) -> Floats:
        mean = _mean(eta, exposure)
        truncated = -mean / np.expm1(cls.base.log_zero(mean, theta[:-1]))
        return expit(-theta[-1]) * truncated * np.sign(exposure)

    def bounds(self) -> tuple[Booleans, Booleans]:
        return self.response > 1, self.response > 0

    def guess(self, eta: Floats) -> Floats:
        zeros = len(self.response) - len(self._positive)
        odds = (zeros + 0.5) / (len(self._positive) + 0.5)
        return np.append(self._guess_of_base(eta), math.log(odds))

    def _beyond_one(self, eta: Floats) -> Poisson:
        """Poisson rows for y − 1, whose mean goes from m/2 to m as m grows."""
        mean = np.maximum(self.exposure * np.exp(eta), 1e-6)
        share = (1 / exprel(-mean) - 1) / mean
        return Poisson(
            np.maximum(self.response - 1, 0), (self.response > 0) * self.exposure * share
        )

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        effects: Floats = np.zeros(size)
        for _ in range(_ROUNDS):
            effects, noise = self._beyond_one(eta + effects[groups]).rough_effects(
                eta, groups, size
            )
        return effects, noise

    def rough_level(self) -> float:
        if not len(self._positive):
            return super().rough_level()
        level = self._counted.rough_level()
        for _ in range(_ROUNDS):
            level = self._beyond_one(np.array(level)).rough_level()
        return level


def _mean(eta: Floats, exposure: Floats) -> Floats:
    """The base family's, kept above zero."""
    return np.maximum(Family.expected(eta, exposure, np.zeros(0)), math.exp(-REACH))


class HurdlePoisson(Hurdle):
    base = Poisson
    words = "hurdle Poisson with a log link"
    hyperparameters = (ZERO_PROBABILITY,)
    concave = True


class HurdleNegativeBinomial(Hurdle):
    base = NegativeBinomial
    words = "hurdle negative binomial with a log link"
    hyperparameters = (*NegativeBinomial.hyperparameters, ZERO_PROBABILITY)
