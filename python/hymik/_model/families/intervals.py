"""Counts that are known only to lie between two bounds, as suppressed ones are.

A row has ℓ = log Σ f(k), over the counts k that it allows. With each k weighted by its share of
that sum, every derivative of ℓ is a cumulant of the derivatives of log f(k).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hymik._base.memory import require_memory
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families.base import Family, Sensitivity, score_energies

_AT_ONCE = 1 << 22  # values of log f
# What it has in common with the family of the exact counts.
_SHARED = (
    *("words", "link_name", "hyperparameters", "proportional", "scaled", "denominator"),
    *("link", "inverse_link", "expected", "risk_moments"),
)


class Intervals(Family):
    """Any family of counts. An exact count has equal bounds.

    `response` holds the middles, which serve only for starting values.
    """

    def __init__(
        self, kind: type[Family], lowest: Floats, highest: Floats, exposure: Floats
    ) -> None:
        super().__init__(np.floor((lowest + highest) / 2), exposure)
        vars(self).update({name: getattr(kind, name) for name in _SHARED})
        # A log-concave f keeps ℓ concave, unless its zeros are altered.
        vars(self)["concave"] = kind.concave and kind.proportional
        self._kind, self._lowest, self._highest = kind, lowest, highest
        sizes = (highest - lowest + 1).astype(np.int64)
        require_memory(200.0 * sizes.sum(), "The suppressed counts", "Narrow their bounds.")
        self._starts, self._row = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        counts = (lowest - self._starts)[self._row] + np.arange(len(self._row))
        self._each = kind(counts.astype(np.float64), exposure[self._row])
        self._middles = kind(self.response, exposure)

    @property
    def columns(self) -> tuple[Floats, ...]:
        return self._lowest, self._highest, self.exposure

    def take(self, rows: Integers) -> "Intervals":
        return Intervals(self._kind, *(column[rows] for column in self.columns))

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _summed(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """ℓ, and each count's share in its row."""
        logs = np.maximum(self._each.log_density(eta[..., self._row], theta), -1e300)
        top = np.maximum.reduceat(logs, self._starts, axis=-1)
        shares = np.exp(logs - top[..., self._row])
        total = self._sum(shares)
        return top + np.log(total), shares / total[..., self._row]

    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        if eta.ndim > 1 and eta[..., 0].size * len(self._row) > _AT_ONCE:
            return np.array([self.log_density(part, theta) for part in eta])
        return self._summed(eta, theta)[0]

    def value(self, eta: Floats, theta: Floats) -> float:
        return float(self.log_density(eta, theta).sum())

    def _moments(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """ℓ′, and for each count its share, its slope less ℓ′, and its weight less that squared."""
        shares = self._summed(eta, theta)[1]
        slopes, weights = self._each.derivatives(eta[self._row], theta)
        mean = self._sum(shares * slopes)
        gaps = slopes - mean[self._row]
        return mean, shares, gaps, weights - gaps**2

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        slopes, shares, _, bends = self._moments(eta, theta)
        weights = self._sum(shares * bends)
        return slopes, np.maximum(weights, 0) if self.concave else weights

    def safe_weights(self, eta: Floats, theta: Floats) -> Floats:
        _, shares, gaps, _ = self._moments(eta, theta)
        safe = self._sum(shares * self._each.safe_weights(eta[self._row], theta))
        return np.abs(safe - self._sum(shares * gaps**2))

    def third(self, eta: Floats, theta: Floats) -> Floats:
        _, shares, gaps, bends = self._moments(eta, theta)
        own = self._each.third(eta[self._row], theta)
        return self._sum(shares * (own - gaps * (3 * bends + 2 * gaps**2)))

    def sensitivities(self, eta: Floats, theta: Floats) -> list[Sensitivity]:
        _, shares, gaps, bends = self._moments(eta, theta)
        changes = []
        for own in self._each.sensitivities(eta[self._row], theta):
            value = self._sum(shares * own.value)
            gain = own.value - value[self._row]  # of a count's log share
            slope = self._sum(shares * (own.slope + gain * gaps))
            weight = self._sum(shares * (own.weight + gain * bends - 2 * gaps * own.slope))
            changes.append(Sensitivity(value, slope, weight))
        return changes

    def energies(self, eta: Floats, theta: Floats, changes: list[Sensitivity]) -> Floats:
        return super().energies(eta, theta, changes) if self.concave else score_energies(changes)

    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        return self._middles.cdf(eta, theta, self._highest if at is None else at)

    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> NDArray[Any]:
        return self._middles.draw(eta, theta, rng)

    def bounds(self) -> tuple[Booleans, Booleans]:
        below, above = (np.logical_and.reduceat(x, self._starts) for x in self._each.bounds())
        return below, above

    def guess(self, eta: Floats) -> Floats:
        return self._middles.guess(eta)

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        return self._middles.rough_effects(eta, groups, size)

    def rough_level(self) -> float:
        return self._middles.rough_level()
