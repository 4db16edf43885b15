import math
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.base import Family, Sensitivity, totals
from hymik._model.parameters import precision


class Normal(Family):
    """A normal response with the mean η."""

    link_name = "identity"
    quadratic = True
    counts = False

    @cached_property
    def unit(self) -> float:
        # A response far from zero has rounding errors of its own, which no step can get under.
        size = float(np.abs(self.response).max())
        return max(float(self.response.std()), 1e-6 * size) or 1.0

    @staticmethod
    def link(risk: Floats) -> Floats:
        return risk

    @staticmethod
    def inverse_link(eta: Floats) -> Floats:
        return eta

    @staticmethod
    def risk_moments(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        return means, variances

    def value(self, eta: Floats, theta: Floats) -> float:
        return float(self.log_density(eta, theta).sum())

    def third(self, eta: Floats, theta: Floats) -> Floats:
        return np.zeros(len(eta))

    def bounds(self) -> tuple[Booleans, Booleans]:
        always = np.ones(len(self.response), dtype=bool)
        return always, always


class Gaussian(Normal):
    """y ~ N(η, 1/τ)."""

    words = "Gaussian with an identity link"
    hyperparameters = (precision("tau_noise"),)
    denominator = None

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        squares = math.exp(theta[0]) * (self.response - eta) ** 2
        return (theta[0] - math.log(2 * math.pi) - squares) / 2

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        tau = math.exp(theta[0])
        return tau * (self.response - eta), np.full(len(eta), tau)

    def sensitivities(self, eta: Floats, theta: Floats) -> list[Sensitivity]:
        slopes, weights = self.derivatives(eta, theta)
        return [Sensitivity((1 - slopes * (self.response - eta)) / 2, slopes, weights)]

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        return ndtr(((self.response if at is None else at) - eta) * math.exp(theta[0] / 2))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(eta, math.exp(-theta[0] / 2))

    def _rough_variance(self, eta: Floats) -> float:
        """Half of what rough predictors leave; effects that they lack may take the rest."""
        return max(float(np.mean((self.response - eta) ** 2)) / 2, (1e-4 * self.unit) ** 2)

    def guess(self, eta: Floats) -> Floats:
        return -np.log([self._rough_variance(eta)])

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        rows = np.bincount(groups, minlength=size)
        shares = (rows > 0) / np.maximum(rows, 1)
        effects = shares * totals(groups, self.response - eta, size)
        # Groups of one row would explain everything, and leave no measure of the noise.
        explained = effects[groups] if len(groups) >= 2 * np.count_nonzero(rows) else 0
        return effects, shares * self._rough_variance(eta + explained)

    def rough_level(self) -> float:
        return float(self.response.mean())
