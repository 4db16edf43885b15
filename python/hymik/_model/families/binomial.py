from functools import cached_property

import numpy as np
from scipy.special import betainc, expit, log_expit, logit

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.base import Family, totals
from hymik._model.families.logit_normal import logit_normal_moments
from hymik._model.families.poisson import saturated


class Trials(Family):
    """Successes out of n trials, which take the place of the exposure, with logit p = η."""

    link_name = "logit"
    denominator = "trials"
    link = staticmethod(logit)
    inverse_link = staticmethod(expit)
    risk_moments = staticmethod(logit_normal_moments)

    @cached_property
    def _failures(self) -> Floats:
        return self.exposure - self.response

    @cached_property
    def _perfect(self) -> Floats:
        return saturated(self.response) + saturated(self._failures) - saturated(self.exposure)

    def bounds(self) -> tuple[Booleans, Booleans]:
        return self.response > 0, self._failures > 0

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        seen, trials = totals(groups, self.response, size), totals(groups, self.exposure, size)
        expected = totals(groups, self.exposure * expit(eta), size)
        most, least = np.maximum(seen, expected), np.minimum(seen, expected)
        noise = np.where(trials > 0, 1 / (most + 0.5) + 1 / (trials - least + 0.5), 0)
        return _log_odds(seen, trials) - _log_odds(expected, trials), noise

    def rough_level(self) -> float:
        return float(_log_odds(np.asarray(self.response.sum()), np.asarray(self.exposure.sum())))


class Binomial(Trials):
    """y ~ Binomial(n, p). As for the Poisson family, ℓ is measured from a perfect fit."""

    words = "binomial with a logit link"
    logistic = True

    @cached_property
    def _constant(self) -> float:
        return float(self._perfect.sum())

    @cached_property
    def _log_shares(self) -> Floats:
        return np.log(np.maximum([self.response, self._failures], 1) / self.exposure)

    def _deviation(self, eta: Floats) -> Floats:
        up, down = self._log_shares
        return self.response * (log_expit(eta) - up) + self._failures * (log_expit(-eta) - down)

    def value(self, eta: Floats, theta: Floats) -> float:
        return self._constant + float(self._deviation(eta).sum())

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        p, q = expit(eta), expit(-eta)
        return self.response * q - self._failures * p, self.exposure * p * q

    def third(self, eta: Floats, theta: Floats) -> Floats:
        p, q = expit(eta), expit(-eta)
        return self.exposure * p * q * (p - q)

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        return self._perfect + self._deviation(eta)

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        y, n = self.response if at is None else at, self.exposure
        inside = betainc(np.maximum(n - y, 1), np.maximum(y + 1, 1), expit(-eta))
        return np.where(y < 0, 0, np.where(y >= n, 1, inside))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Integers:
        return rng.binomial(self.exposure.astype(np.int64), expit(eta))

    def pooled(self, groups: Integers, size: int) -> "Binomial":
        sums = Binomial(totals(groups, self.response, size), totals(groups, self.exposure, size))
        # The two differ by a constant, which any one η reveals.
        eta = _log_odds(sums.response, sums.exposure)
        sums._constant = self.value(eta[groups], np.zeros(0)) - float(sums._deviation(eta).sum())
        return sums


def _log_odds(successes: Floats, trials: Floats) -> Floats:
    return np.log((successes + 0.5) / (trials - successes + 0.5))
