from dataclasses import dataclass

from hymik._base.options import number, positive
from hymik.priors._base import Hyperprior, normal_density


@dataclass(frozen=True)
class Normal(Hyperprior):
    """A normal prior for a fixed effect or a loading. Precision zero is flat, with density one."""

    mean: float = 0.0
    precision: float = 0.001

    _suits = ("fixed effect", "loading")

    def __post_init__(self) -> None:
        self._settle(
            mean=number("The mean of Normal", self.mean),
            precision=positive("The precision of Normal", self.precision, or_zero=True),
        )

    def _log_density(self, theta: float) -> tuple[float, float]:
        return normal_density(self.mean, self.precision, theta) if self.precision else (0.0, 0.0)
