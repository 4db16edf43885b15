"""y ~ Binomial(n, π), with π ~ Beta(a, b), a = sp, b = sq, p = expit(η) and q = 1 − p.

θ = −log s is the logit of the overdispersion 1/(1 + s). The derivatives come from the sums
Aₖ = Σ (a/(a + j))ᵏ over the successes, and Bₖ over the failures, which tend to y and n − y in the
binomial limit and have dAₖ/d log a = k(Aₖ − Aₖ₊₁).
"""

import math

import numpy as np
from scipy.special import betainc, expit, logit, roots_hermitenorm

from hymik._base.special import ratio_sums, stirling_remainder
from hymik._base.typing import Floats, Integers
from hymik._model.families.base import Sensitivity, score_energies
from hymik._model.families.binomial import Trials
from hymik._model.parameters import Hyperparameter
from hymik.priors import LogitNormal

_REACH = 300.0  # beyond which ℓ is linear in η
# A distribution function is a sum of up to so many terms, and otherwise an integral.
_MOST_TERMS = 100
_NODES = 24
_SHARPEST = 1e22


class BetaBinomial(Trials):
    words = "beta-binomial with a logit link"
    hyperparameters = (Hyperparameter("overdispersion", "proportion", LogitNormal(0, 0.4)),)
    concave = False

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        y, failures = self.response, self._failures
        beyond = (y > 0) * np.minimum(eta + _REACH, 0) + (failures > 0) * np.minimum(
            _REACH - eta, 0
        )
        return self._perfect + _deviation(y, failures, *_shares(eta), math.exp(-theta[0])) + beyond

    def value(self, eta: Floats, theta: Floats) -> float:
        return float(self.log_density(eta, theta).sum())

    def _parts(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        (p, q), s = _shares(eta), math.exp(-theta[0])
        return p, q, ratio_sums(s * p, self.response), ratio_sums(s * q, self._failures)

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        p, q, (a1, a2, _), (b1, b2, _) = self._parts(eta, theta)
        return q * a1 - p * b1, p * q * (a1 + b1) - q * q * (a1 - a2) - p * p * (b1 - b2)

    def _typical_weights(self, eta: Floats, theta: Floats) -> Floats:
        """Those of the quasi-likelihood: the square of the mean's slope over the variance."""
        (p, q), n = _shares(eta), self.exposure
        return n * p * q / (1 + (n - 1) * expit(theta[0]))

    def safe_weights(self, eta: Floats, theta: Floats) -> Floats:
        return np.maximum(self.derivatives(eta, theta)[1], self._typical_weights(eta, theta) / 2)

    def third(self, eta: Floats, theta: Floats) -> Floats:
        p, q, (a1, a2, a3), (b1, b2, b3) = self._parts(eta, theta)
        own = q * q * q * (a1 - 3 * a2 + 2 * a3) - p * p * p * (b1 - 3 * b2 + 2 * b3)
        return own - p * q * (3 * (q * (a1 - a2) - p * (b1 - b2)) + (q - p) * (a1 + b1))

    def sensitivities(self, eta: Floats, theta: Floats) -> list[Sensitivity]:
        p, q, (a1, a2, a3), (b1, b2, b3) = self._parts(eta, theta)
        value = ratio_sums(np.exp(-theta[0]), self.exposure)[0] - a1 - b1
        slope = p * (b1 - b2) - q * (a1 - a2)
        weight = (p - q) * slope - 2 * (q * q * (a2 - a3) + p * p * (b2 - b3))
        return [Sensitivity(value, slope, weight)]

    def energies(self, eta: Floats, theta: Floats, changes: list[Sensitivity]) -> Floats:
        return score_energies(changes)

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        y, n = np.floor(self.response if at is None else at), self.exposure
        # Count from the nearer end.
        flip = 2 * y >= n
        k, n, eta = np.broadcast_arrays(np.where(flip, n - y - 1, y), n, np.where(flip, -eta, eta))
        tail = np.zeros(eta.shape)
        few, many = (k >= 0) & (k < _MOST_TERMS), k >= _MOST_TERMS
        for where, method in ((few, _summed), (many, _integrated)):
            if where.any():
                tail[where] = method(k[where], n[where], *_shares(eta[where]), math.exp(-theta[0]))
        return np.clip(np.where(flip, 1 - tail, tail), 0, 1)

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Integers:
        (p, q), s = _shares(eta), math.exp(-theta[0])
        return rng.binomial(self.exposure.astype(np.int64), rng.beta(s * p, s * q))

    def guess(self, eta: Floats) -> Floats:
        # Half of the overdispersion around rough predictors; the interaction may take the rest.
        (p, q), n = _shares(eta), self.exposure
        variances = n * p * q
        excess = np.sum(((self.response - n * p) ** 2 - variances) / (1 + variances))
        most = np.sum((n - 1) * variances / (1 + variances))
        return logit([np.clip(excess / most / 2, 0.1 / n.mean(), 0.5) if most > 0 else 0.5])


def _shares(eta: Floats) -> tuple[Floats, Floats]:
    eta = np.clip(eta, -_REACH, _REACH)
    return expit(eta), expit(-eta)


def _deviation(y: Floats, failures: Floats, p: Floats, q: Floats, s: float) -> Floats:
    """ℓ, measured from a perfect binomial fit, so that no large terms cancel.

    By Stirling's formula it compares y, n − y, a and b with what the mean of π given y expects.
    """
    a, b, n = s * p, s * q, y + failures
    up, down = (a + y) / (s + n), (b + failures) / (s + n)
    gap = s / (s + n) * (failures * p - y * q)
    fit = _log_ratio(y, n * up, gap) + _log_ratio(failures, n * down, -gap)
    fit += _log_ratio(a, s * up, -gap) + _log_ratio(b, s * down, gap)
    return fit + _remainder(a, y) + _remainder(b, failures) - _remainder(np.array(s), n)


def _log_ratio(x: Floats, other: Floats, gap: Floats) -> Floats:
    """x log(other/x), where other = x + gap."""
    near, positive = np.abs(gap) < x / 2, np.where(x > 0, x, 1)
    return x * np.where(near, np.log1p(near * gap / positive), np.log(other / positive))


def _remainder(x: Floats, count: Floats) -> Floats:
    return stirling_remainder(x + count) - stirling_remainder(x) - np.log1p(count / x) / 2


def _summed(k: Floats, n: Floats, p: Floats, q: Floats, s: float) -> Floats:
    """P(Y ≤ k), with each probability from the one before."""
    order = np.argsort(-k, kind="stable")
    k, n, p, q = k[order], n[order], p[order], q[order]
    a, b = s * p, s * q
    term = np.exp(_deviation(np.zeros_like(n), n, p, q, s))
    total = term.copy()
    for j, size in enumerate(np.searchsorted(-k, -np.arange(k[0]))):
        left = n[:size] - j
        term = term[:size] * (left / (j + 1)) * ((a[:size] + j) / (b[:size] + (left - 1)))
        total[:size] += term
    total[order] = total.copy()
    return total


def _integrated(k: Floats, n: Floats, p: Floats, q: Floats, s: float) -> Floats:
    """P(Y ≤ k) = P(π < V), with V ~ Beta(k + 1, n − k), by quadrature over the narrower.

    Its logit is nearly normal, since both of its parameters are large.
    """
    own, counts = np.array([s * p, s * q]), np.array([k + 1, n - k])
    over_own = np.sum(1 / own, axis=0) < np.sum(1 / counts, axis=0)
    (c, d), wide = np.where(over_own, own, counts), np.where(over_own, counts, own)
    # Reflect, so that the nodes are near zero and keep their digits.
    flip = c > d
    c, d, wide = np.minimum(c, d), np.maximum(c, d), np.where(flip, wide[::-1], wide)
    # Past this the narrower is a point to the other, and rounding would swamp its density.
    c, d = np.minimum(1, _SHARPEST / c) * np.array([c, d])
    mean, sd = c / (c + d), np.sqrt(1 / c + 1 / d)
    total, below = np.zeros_like(c), np.zeros_like(c)
    for node, weight in zip(*roots_hermitenorm(_NODES), strict=True):
        step = node * sd
        growth = mean * np.expm1(step)
        mass = weight * np.exp(node**2 / 2 + c * step - (c + d) * np.log1p(growth))
        total += mass
        below += mass * betainc(*wide, mean * np.exp(step) / (1 + growth))
    return np.where(over_own == flip, below / total, 1 - below / total)
