import math
from dataclasses import dataclass

from hymik._base.options import positive
from hymik.priors._base import Hyperprior, share


@dataclass(frozen=True)
class PCPrecision(Hyperprior):
    """The penalised-complexity prior for a precision τ.

    σ = τ^(−½) is exponential, with P(σ > `upper_sd`) = `probability`.
    """

    upper_sd: float = 1.0
    probability: float = 0.01

    _suits = ("precision",)

    def __post_init__(self) -> None:
        self._settle(
            upper_sd=positive("The upper_sd of PCPrecision", self.upper_sd),
            probability=share("The probability of PCPrecision", self.probability),
        )

    def _log_density(self, theta: float) -> tuple[float, float]:
        rate = -math.log(self.probability) / self.upper_sd
        scaled = rate * math.exp(-theta / 2)
        return math.log(rate / 2) - theta / 2 - scaled, (scaled - 1) / 2
