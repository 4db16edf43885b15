import numpy as np
from scipy.special import ndtr

from hymik._base.typing import Floats, Integers
from hymik._model.families.base import totals
from hymik._model.families.gaussian import Normal


class KnownVariance(Normal):
    """y ~ N(η, v). Each row's variance v takes the place of the exposure."""

    words = "Gaussian with known variances and an identity link"
    denominator = "variance"

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        squares = (self.response - eta) ** 2 / self.exposure
        return -(np.log(2 * np.pi * self.exposure) + squares) / 2

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        return (self.response - eta) / self.exposure, 1 / self.exposure

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        return ndtr(((self.response if at is None else at) - eta) / np.sqrt(self.exposure))

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        return rng.normal(eta, np.sqrt(self.exposure))

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        slopes, weights = (totals(groups, x, size) for x in self.derivatives(eta, np.zeros(0)))
        noise = np.divide(1, weights, out=np.zeros(size), where=weights > 0)
        return slopes * noise, noise

    def rough_level(self) -> float:
        return float(np.average(self.response, weights=1 / self.exposure))
