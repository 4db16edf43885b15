from dataclasses import dataclass

from hymik._base.options import number, positive
from hymik.priors._base import BOUNDED, Hyperprior, normal_density


@dataclass(frozen=True)
class LogitNormal(Hyperprior):
    """A normal prior for log((1 + ρ)/(1 − ρ)), or for the logit of φ or λ."""

    mean: float = 0.0
    precision: float = 0.15

    _suits = BOUNDED

    def __post_init__(self) -> None:
        self._settle(
            mean=number("The mean of LogitNormal", self.mean),
            precision=positive("The precision of LogitNormal", self.precision),
        )

    def _log_density(self, theta: float) -> tuple[float, float]:
        return normal_density(self.mean, self.precision, theta)
