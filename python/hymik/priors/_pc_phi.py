"""The penalised-complexity prior for BYM2's φ (Riebler et al. 2016).

With a = 1/λ − 1 for each non-zero eigenvalue λ of the scaled structure, the distance from φ = 0 is
d = √(Σ φa − log(1 + φa)). Writing d = φ√G and (d²)′ = φH keeps every formula exact as φ → 0.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.special import expit, exprel, log_expit

from hymik._base.errors import InputError
from hymik._base.special import log1p_remainder
from hymik.priors._base import Hyperprior, share

if TYPE_CHECKING:
    from hymik._matrices import Icar, Spectrum


@dataclass(frozen=True)
class PCPhi(Hyperprior):
    """The penalised-complexity prior for BYM2's φ, with P(φ < `upper`) = `probability`.

    The distance from the unstructured model is exponential, cut off at that of φ = 1. It depends
    on the graph, which the model supplies.
    """

    upper: float = 0.5
    probability: float = 0.5

    _suits = ("mixing proportion",)

    def __post_init__(self) -> None:
        self._settle(
            upper=share("The upper of PCPhi", self.upper),
            probability=share("The probability of PCPhi", self.probability),
        )

    def _on(self, structure: "Icar") -> Self:
        if not structure.nullity:
            raise InputError(
                "A 'bym2' effect cannot tell its two parts apart, because no area has a neighbour. "
                "Check the graph, or use 'iid'."
            )
        bound = replace(self)
        vars(bound)["_density"] = _Density(structure.spectrum, self.upper, self.probability)
        return bound

    def _log_density(self, theta: float) -> tuple[float, float]:
        return vars(self)["_density"].at(theta)


class _Density:
    def __init__(self, spectrum: "Spectrum", upper: float, probability: float) -> None:
        self._a = 1 / spectrum.values - 1
        self._weights = spectrum.weights * self._a**2
        # In these units d(1) = 1.
        self._weights = self._weights / self._g(1)
        self._rate = _rate(upper * math.sqrt(self._g(upper)), probability)

    def _g(self, phi: float) -> float:
        return float(self._weights @ log1p_remainder(phi * self._a))

    def at(self, theta: float) -> tuple[float, float]:
        phi, rest = expit(theta), expit(-theta)
        inverse = 1 / (1 + phi * self._a)
        g, h = self._g(phi), self._weights @ inverse
        speed = h / (2 * math.sqrt(g))  # d′
        value = np.log(speed) - self._rate * phi * math.sqrt(g) - _log_exprel(-self._rate)
        bend = -phi * (self._weights @ (self._a * inverse**2)) / h + 1 - h / (2 * g)  # φd″/d′
        slope = rest * (bend - self._rate * phi * speed) + rest - phi
        return float(value + log_expit(theta) + log_expit(-theta)), float(slope)


def _log_exprel(x: float) -> float:
    """log((eˣ − 1)/x)."""
    return max(x, 0) + math.log(exprel(-abs(x)))


def _rate(distance: float, probability: float) -> float:
    """The rate, of either sign, that puts `probability` below `distance` on (0, 1)."""
    low, high = -700.0, 700.0  # its inverse hyperbolic sine
    for _ in range(64):
        middle = (low + high) / 2
        rate = math.sinh(middle)
        below = math.log(distance) + _log_exprel(-rate * distance) - _log_exprel(-rate)
        low, high = (middle, high) if below < math.log(probability) else (low, middle)
    return rate
