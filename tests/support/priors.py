"""Priors named and parametrised as in `hymik.priors`, with densities written from the formulas.

`log_density` is that of the logarithm of the hyperparameter, so it includes the Jacobian.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special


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
