"""Priors named and parametrised as in `hymik.priors`, with densities written from the formulas.

`log_density` is that of the hyperparameter's logarithm or logit, so it includes the Jacobian. The
bounded priors take a value on (0, 1).
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats


@dataclass(frozen=True)
class Fixed:
    value: float


@dataclass(frozen=True)
class Normal:
    mean: float = 0.0
    precision: float = 0.001


@dataclass(frozen=True)
class Gamma:
    shape: float
    rate: float

    def log_density(self, value):
        scaled = self.rate * value
        return self.shape * np.log(scaled) - scaled - special.gammaln(self.shape)


@dataclass(frozen=True)
class PCPrecision:
    """σ = τ^(−½) is exponential, with P(σ > upper_sd) = probability."""

    upper_sd: float = 1.0
    probability: float = 0.01

    def log_density(self, value):
        rate, sd = -np.log(self.probability) / self.upper_sd, value**-0.5
        return np.log(rate) - rate * sd + np.log(sd / 2)


@dataclass(frozen=True)
class PCSize:
    """√(2(log size − ψ(size))) is exponential."""

    rate: float = 7.0

    def log_density(self, value):
        distance = np.sqrt(2 * (np.log(value) - special.digamma(value)))
        slope = (value * special.zeta(2, value) - 1) / distance
        return np.log(self.rate) - self.rate * distance + np.log(slope)


@dataclass(frozen=True)
class Beta:
    a: float = 1.0
    b: float = 1.0

    def log_density(self, value):
        return stats.beta.logpdf(value, self.a, self.b) + np.log(value * (1 - value))


@dataclass(frozen=True)
class LogitNormal:
    mean: float = 0.0
    precision: float = 0.15

    def log_density(self, value):
        return stats.norm.logpdf(special.logit(value), self.mean, self.precision**-0.5)


@dataclass(frozen=True)
class PCPhi:
    """√(2 KLD) from N(0, I) to N(0, (1 − φ)I + φΣ) is exponential, up to its value at φ = 1."""

    upper: float = 0.5
    probability: float = 0.5

    def log_density(self, value, covariance):
        """`covariance` is the structured part's, Σ, in a basis of its constraints' null space."""
        identity = np.eye(len(covariance))

        def distance(phi):
            mixed = (1 - phi) * identity + phi * covariance
            return np.sqrt(np.trace(mixed - identity) - np.linalg.slogdet(mixed)[1])

        def cdf(phi, rate):
            return np.expm1(-rate * distance(phi) / distance(1)) / np.expm1(-rate)

        rate = optimize.brentq(lambda rate: cdf(self.upper, rate) - self.probability, -50, 60)
        ahead, behind = special.expit(special.logit(value) + np.array([1e-4, -1e-4]))
        return np.log((cdf(ahead, rate) - cdf(behind, rate)) / 2e-4)
