import math
from dataclasses import dataclass

from hymik.priors._base import Hyperprior


@dataclass(frozen=True)
class FlatSD(Hyperprior):
    """The improper prior for a precision τ under which σ = τ^(−½) has density one.

    The posterior is proper only if the data inform at least two independent effects of the term.
    """

    _suits = ("precision",)

    def _log_density(self, theta: float) -> tuple[float, float]:
        return -theta / 2 - math.log(2), -0.5
