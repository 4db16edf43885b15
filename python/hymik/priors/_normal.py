from dataclasses import dataclass

from hymik._base.options import number, positive
from hymik.priors._base import Prior


@dataclass(frozen=True)
class Normal(Prior):
    """A normal prior for a fixed effect. A precision of zero is flat, with density one."""

    mean: float = 0.0
    precision: float = 0.001

    _suits = ("fixed effect",)

    def __post_init__(self) -> None:
        self._settle(
            mean=number("The mean of Normal", self.mean),
            precision=positive("The precision of Normal", self.precision, or_zero=True),
        )
