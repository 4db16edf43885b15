"""What stands in for the likelihood between its exact evaluations.

Every move is accepted on the family's own value, so nothing here can change what the chains
converge to, and a new family needs nothing of its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from hymik import _core
from hymik._base.typing import Floats
from hymik._model.families import Likelihood
from hymik._routes.mcmc.tables import Tables

Slopes: TypeAlias = "_core.LogisticSlopes | _core.TabulatedSlopes"

# A weight is kept above this share of a safe one, so that the Gaussian exists at every θ.
_FLOOR = 0.01


class Local(NamedTuple):
    """At one value of the family's θ, the rows (centre, slope, weight) of ℓ and of its stand-in."""

    own: Floats
    tangent: Floats
    quadratic: Floats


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

    def local(self, own: Floats) -> Local:
        return self._typical_local if self._is_typical(own) else self._local(own)

    def slopes(self, local: Local) -> Slopes:
        """ℓ′ as a function of η, for the core."""
        if not self.likelihood.family.logistic:
            return self._tables.slopes(local.own, local.tangent)
        return self._typical_curves if self._is_typical(local.own) else self._curves(local.own)

    def _is_typical(self, own: Floats) -> bool:
        return own.tobytes() == self.typical.tobytes()

    def _local(self, own: Floats) -> Local:
        tangent = np.array([self.centres, *self.likelihood.derivatives(self.centres, own)])
        rows = tangent.copy()
        rows[1:] += self.corrections
        np.maximum(rows[2], self._floor, out=rows[2])
        return Local(own, tangent, rows)

    @cached_property
    def _typical_local(self) -> Local:
        return self._local(self.typical)

    @cached_property
    def _floor(self) -> Floats:
        return _FLOOR * self.likelihood.safe_weights(self.centres, self.typical)

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self.likelihood, self.centres, self.typical)

    def _curves(self, own: Floats) -> _core.LogisticSlopes:
        """Those with the family's first three derivatives at the centres."""
        likelihood, family = self.likelihood, self.likelihood.family
        centres = likelihood.per_row(self.centres)
        slopes, weights = family.derivatives(centres, own)
        shares = (1 + family.third(centres, own) / np.maximum(weights, 1e-300)) / 2
        curves = np.array([centres, slopes, weights, shares.clip(0, 1)])
        return _core.LogisticSlopes(likelihood.per_row(np.arange(likelihood.size)), curves)

    @cached_property
    def _typical_curves(self) -> _core.LogisticSlopes:
        return self._curves(self.typical)
