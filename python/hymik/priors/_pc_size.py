import math
from dataclasses import dataclass

import numpy as np

from hymik._base.options import positive
from hymik._base.special import digamma_gap, digamma_gap_slopes
from hymik.priors._base import Hyperprior


@dataclass(frozen=True)
class PCSize(Hyperprior):
    """The penalised-complexity prior for the negative binomial's size.

    The distance from the Poisson model, √(2(log size − ψ(size))), is exponential with `rate`.
    """

    rate: float = 7.0

    _suits = ("size",)

    def __post_init__(self) -> None:
        self._settle(rate=positive("The rate of PCSize", self.rate))

    def _log_density(self, theta: float) -> tuple[float, float]:
        size = math.exp(theta)
        distance = math.sqrt(2 * float(digamma_gap(np.array(size))))
        first, second = digamma_gap_slopes(size)
        slope = first / distance
        value = math.log(-self.rate * slope) - self.rate * distance
        return value, second / first - slope / distance - self.rate * slope
