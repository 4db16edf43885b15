"""What the priors share."""

import math
from typing import TYPE_CHECKING, ClassVar, Self

from hymik._base.errors import InputError
from hymik._base.options import positive

if TYPE_CHECKING:
    from hymik._matrices import Icar

# The kinds of hyperparameter whose internal scale is a logit.
BOUNDED = ("proportion", "mixing proportion", "correlation")


class Prior:
    """Any prior."""

    # The kinds of parameter that it can be given to.
    _suits: ClassVar[tuple[str, ...]]

    def _on(self, structure: "Icar") -> Self:
        """This prior for a parameter of `structure`, on which some priors depend."""
        return self

    def _settle(self, **values: float) -> None:
        """Store checked values, as plain floats, on a frozen dataclass."""
        for name, value in values.items():
            object.__setattr__(self, name, value)


class Hyperprior(Prior):
    """A prior with a density, for a hyperparameter."""

    def _log_density(self, theta: float) -> tuple[float, float]:
        """The normalised log density on the hyperparameter's internal scale, and its slope."""
        raise NotImplementedError


def normal_density(mean: float, precision: float, theta: float) -> tuple[float, float]:
    slope = precision * (mean - theta)
    return (math.log(precision / (2 * math.pi)) + slope * (theta - mean)) / 2, slope


def share(name: str, value: object) -> float:
    """A number strictly between zero and one."""
    checked = positive(name, value)
    if checked >= 1:
        raise InputError(f"{name} must be below 1, not {value!r}.")
    return checked
