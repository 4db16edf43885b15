from dataclasses import dataclass

from scipy.special import betaln, expit, log_expit

from hymik._base.options import positive
from hymik.priors._base import BOUNDED, Hyperprior


@dataclass(frozen=True)
class Beta(Hyperprior):
    """A beta prior with mean `a / (a + b)`, for φ or λ, or for (1 + ρ)/2. By default uniform."""

    a: float = 1.0
    b: float = 1.0

    _suits = BOUNDED

    def __post_init__(self) -> None:
        self._settle(a=positive("The a of Beta", self.a), b=positive("The b of Beta", self.b))

    def _log_density(self, theta: float) -> tuple[float, float]:
        value = self.a * log_expit(theta) + self.b * log_expit(-theta) - betaln(self.a, self.b)
        return float(value), float(self.a * expit(-theta) - self.b * expit(theta))
