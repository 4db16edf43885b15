"""What the priors share."""

from typing import ClassVar


class Prior:
    """Any prior."""

    # The kinds of parameter that it can be given to.
    _suits: ClassVar[tuple[str, ...]]

    def _settle(self, **values: float) -> None:
        """Store checked values, as plain floats, on a frozen dataclass."""
        for name, value in values.items():
            object.__setattr__(self, name, value)


class Hyperprior(Prior):
    """A prior with a density, for a hyperparameter."""

    def _log_density(self, theta: float) -> tuple[float, float]:
        """The normalised log density on the hyperparameter's internal scale, and its slope."""
        raise NotImplementedError
