from dataclasses import dataclass

from hymik._base.options import number
from hymik.priors._base import BOUNDED, Prior


@dataclass(frozen=True)
class Fixed(Prior):
    """Hold a hyperparameter at `value`, on its natural scale.

    The marginal likelihood is then conditional on that value.
    """

    value: float

    _suits = ("precision", "size", "loading", *BOUNDED)

    def __post_init__(self) -> None:
        self._settle(value=number("The value of Fixed", self.value))
