"""What stands in for the likelihood between its exact evaluations.

Every move is accepted on the family's own value, so nothing here can change what the chains
converge to, and a new family needs nothing of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hymik import _core
from hymik._base.typing import Floats
from hymik._model.families import Likelihood

Slopes = Callable[[Floats], Floats]

# A weight is kept above this share of a safe one, so that the Gaussian exists at every θ.
_FLOOR = 0.01


@dataclass(frozen=True, eq=False)
class StandIn:
    """A quadratic for each predictor with data. `own` always holds the family's θ."""

    likelihood: Likelihood
    typical: Floats  # a value of `own`
    centres: Floats
    # What is added to ℓ′ and −ℓ″ at the centres, so that the quadratic suits their surroundings.
    corrections: Floats | float = 0.0

    def refitted(self, etas: Floats, owns: Floats) -> "StandIn":
        """By least squares on the slopes at some draws (draws, predictors)."""
        centres, derivatives = etas.mean(axis=0), self.likelihood.derivatives
        gaps, misses = etas - centres, np.empty_like(etas)
        for eta, own, gap, miss in zip(etas, owns, gaps, misses, strict=True):
            slopes, weights = derivatives(centres, own)
            miss[:] = derivatives(eta, own)[0] - (slopes - weights * gap)
        spread = np.einsum("ij,ij->j", gaps, gaps) + (1e-6 * self.likelihood.family.unit) ** 2
        corrections = np.array([misses.mean(axis=0), -np.einsum("ij,ij->j", misses, gaps) / spread])
        if not np.isfinite(corrections).all():
            return self
        typical = np.median(owns, axis=0)
        return replace(self, typical=typical, centres=centres, corrections=corrections)

    def quadratic(self, own: Floats) -> Floats:
        """The rows (centre, slope, weight) that `_core.Whitened` takes."""
        return self._typical_quadratic if self._is_typical(own) else self._quadratic(own)

    def slopes(self, own: Floats) -> Slopes:
        """ℓ′ as a function of η: compiled where a logistic curve gives it, as it does for Poisson,
        negative binomial and binomial rows."""
        if self._typical_curves is None:
            return lambda eta: self.likelihood.derivatives(eta, own)[0]
        return self._typical_curves if self._is_typical(own) else self._curves(own)

    def _is_typical(self, own: Floats) -> bool:
        return own.tobytes() == self.typical.tobytes()

    def _quadratic(self, own: Floats) -> Floats:
        rows = np.array([self.centres, *self.likelihood.derivatives(self.centres, own)])
        rows[1:] += self.corrections
        np.maximum(rows[2], self._floor, out=rows[2])
        return rows

    @cached_property
    def _typical_quadratic(self) -> Floats:
        return self._quadratic(self.typical)

    @cached_property
    def _floor(self) -> Floats:
        return _FLOOR * self.likelihood.safe_weights(self.centres, self.typical)

    def _curves(self, own: Floats) -> _core.LogisticSlopes:
        """Those with the family's first three derivatives at the centres."""
        likelihood, family = self.likelihood, self.likelihood.family
        centres = likelihood.per_row(self.centres)
        slopes, weights = family.derivatives(centres, own)
        shares = (1 + family.third(centres, own) / np.maximum(weights, 1e-300)) / 2
        curves = np.array([centres, slopes, weights, shares.clip(0, 1)])
        return _core.LogisticSlopes(likelihood.per_row(np.arange(likelihood.size)), curves)

    @cached_property
    def _typical_curves(self) -> _core.LogisticSlopes | None:
        curves = self._curves(self.typical)
        for eta in (self.centres - 2, self.centres + 2):
            slopes, weights = self.likelihood.derivatives(eta, self.typical)
            if not np.all(np.abs(curves(eta) - slopes) <= 1e-6 * (1 + np.abs(weights))):
                return None
        return curves
