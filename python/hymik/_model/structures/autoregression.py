"""What stationary autoregressions of variance one share."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import log_expit

from hymik._base.sparse import identity
from hymik._base.typing import Floats, Sparse
from hymik._matrices.random_walk import polynomials
from hymik._model.structures.base import Context, Factor


class Autoregression(Factor):
    """Its hyperparameters are the partial autocorrelations r_k = tanh(θ_k/2)."""

    levels = "steps"
    options = ("bins", "trend")

    def __init__(self, context: Context, penalties: list[Sparse]) -> None:
        super().__init__(context, penalties)
        self.pins = np.array([self.size // 2])

    def logdet(self, theta: Floats) -> tuple[float, Floats]:
        steps = self.size - 1 - np.arange(len(theta), dtype=np.float64)
        log_rests = math.log(4) + log_expit(theta) + log_expit(-theta)  # log(1 − r²)
        return -float(steps @ log_rests), steps * np.tanh(theta / 2)

    @abstractmethod
    def _correlations(self, partial: Floats) -> tuple[Floats, Floats]:
        """At each lag, and their derivatives (lags, partial autocorrelations)."""

    @cached_property
    def _pairs(self) -> Floats:
        """Σ c_s c_t over the pairs at each lag, for the level and for the slope."""
        rows = polynomials(self.size, 2)
        sums = np.array([np.correlate(c, c, "full")[self.size - 1 :] for c in rows])
        sums[:, 1:] *= 2
        return sums

    def log_variance(self, theta: Floats, degree: int) -> tuple[float, Floats]:
        values, slopes = self._correlations(np.tanh(theta / 2))
        variance, pace = self._pairs[degree] @ values, 0.5 / np.cosh(theta / 2) ** 2
        return float(np.log(variance)), self._pairs[degree] @ slopes * pace / variance

    def guess(self, effects: Floats, noise: Floats) -> tuple[Floats, Sparse]:
        rho = np.sum(effects[1:] * effects[:-1]) / (np.sum(effects**2) + noise.sum())
        theta = np.zeros(len(self.hyperparameters))
        theta[0] = 2 * math.atanh(np.clip(rho, -0.9, 0.9))
        return theta, identity(self.size)
