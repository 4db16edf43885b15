import math
from dataclasses import dataclass

from hymik._base.options import positive
from hymik.priors._base import Hyperprior


@dataclass(frozen=True)
class Gamma(Hyperprior):
    """A gamma prior with mean `shape / rate`, for a precision or the negative binomial's size."""

    shape: float
    rate: float

    _suits = ("precision", "size")

    def __post_init__(self) -> None:
        self._settle(
            shape=positive("The shape of Gamma", self.shape),
            rate=positive("The rate of Gamma", self.rate),
        )

    def _log_density(self, theta: float) -> tuple[float, float]:
        scaled = self.rate * math.exp(theta)
        value = self.shape * (theta + math.log(self.rate)) - scaled - math.lgamma(self.shape)
        return value, self.shape - scaled
