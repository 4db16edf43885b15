"""The posterior of the mean response, where that is not the risk times the exposure.

Such a family has a log link, and its mean rises with t = η + log(exposure), as floor + eᵗ ρ(t).
The floor and the bounded function ρ depend on θ, and so differ between the mixture's components.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri

from hymik import _core
from hymik._base.typing import Floats
from hymik._model.families.base import Family
from hymik._model.families.normal_rule import normal_rule

_BLOCK = 1 << 19  # rows times components
_CACHE = 1 << 15  # rows times nodes
# Where ρ is tabulated. Below, it is constant to within the rounding error of the mean.
_GRID = np.concatenate([np.arange(-18, 30, 0.1), np.geomspace(30, 600, 200)])
# The nodes that give about eight digits of E[ρ], up to each sd.
_SDS = (0.1, 0.3, 0.7, 1.2, 3.0, 9.0)
_NODES = (4, 7, 16, 37, 85, 255, 1200)
_TOLERANCE = 1e-8
_MOST_STEPS = 200


def summarise_expected(
    family: type[Family],
    weights: Floats,
    means: Floats,
    variances: Floats,
    thetas: Floats,
    exposure: Floats,
    probabilities: Sequence[float] | Floats,
) -> Floats:
    """The mean, the sd and the quantiles of each row's mean response, as (rows, 2 + quantiles).

    `means` and `variances` (components, rows) are those of η, and `thetas` has a row for each
    component. A row without exposure has zeros, and one without a predictor has NaN.
    """
    scores = ndtri(np.asarray(probabilities, dtype=np.float64))
    table = np.full((len(exposure), 2 + len(scores)), np.nan)
    known = ~(np.isnan(means[0]) | np.isnan(variances[0]))
    table[known & (exposure == 0)] = 0
    wanted = np.flatnonzero(known & (exposure > 0))
    components = _Lines(family, thetas) if family.scaled else _Curves(family, thetas)
    # A predictor far from any data can be so uncertain that its exponential overflows.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for start in range(0, len(wanted), size := max(_BLOCK // len(weights), 1)):
            rows = wanted[start : start + size]
            t, v = means.take(rows, axis=1) + np.log(exposure[rows]), variances.take(rows, axis=1)
            centres, spreads = components.moments(t, v)
            table[rows, 0] = mean = np.einsum("k,kr", weights, centres)
            variance = np.einsum("k,kr", weights, spreads + (centres - mean) ** 2)
            table[rows, 1] = np.where(np.isnan(variance), np.inf, np.sqrt(variance))
            table[rows, 2:] = np.exp(components.log_quantiles(weights, t, v, scores))
    return table


class _Lines:
    """The components' means as functions of t, with no floor and a constant ρ: so lognormal."""

    def __init__(self, family: type[Family], thetas: Floats) -> None:
        self._family = family
        self._shifts = np.log([family.expected(np.zeros(1), np.ones(1), each) for each in thetas])

    def moments(self, t: Floats, v: Floats) -> tuple[Floats, Floats]:
        return self._family.risk_moments(t + self._shifts, v)

    def log_quantiles(self, weights: Floats, t: Floats, v: Floats, scores: Floats) -> Floats:
        return _core.mixture_quantiles(weights, t + self._shifts, v, scores, 1)


class _Curves:
    """The same for any floor and ρ."""

    def __init__(self, family: type[Family], thetas: Floats) -> None:
        self._curves = [_Curve(family, each) for each in thetas]

    def moments(self, t: Floats, v: Floats) -> tuple[Floats, Floats]:
        parts = [curve.moments(t[k], v[k]) for k, curve in enumerate(self._curves)]
        centres, spreads = np.stack(parts, axis=1)
        return centres, spreads

    def log_quantiles(self, weights: Floats, t: Floats, v: Floats, scores: Floats) -> Floats:
        sds = np.sqrt(np.maximum(v, 1e-300))
        return np.column_stack([_log_quantile(self._curves, weights, t, sds, z) for z in scores])


class _Curve:
    """One component's mean as a function of t."""

    def __init__(self, family: type[Family], theta: Floats) -> None:
        self._family, self._theta = family, theta
        self.floor = float(family.expected(np.array([-np.inf]), np.ones(1), theta)[0])
        logs = np.log(self._rho(_GRID))
        self._log_rho = CubicSpline(_GRID + logs, logs)  # by log(mean − floor)

    def _rho(self, t: Floats) -> Floats:
        t = np.clip(t, _GRID[0], _GRID[-1])
        return (self._family.expected(t, np.ones(1), self._theta) - self.floor) * np.exp(-t)

    def log_mean(self, t: Floats) -> Floats:
        return np.logaddexp(np.log(self.floor), t + np.log(self._rho(t)))

    def inverse(self, log_mean: Floats) -> Floats:
        """The t that gives this log mean, which is −∞ up to the floor."""
        excess = log_mean + np.log(np.maximum(-np.expm1(np.log(self.floor) - log_mean), 0))
        return excess - self._log_rho(np.clip(excess, *self._log_rho.x[[0, -1]]))

    def moments(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """By E[eᵏᵗ ρᵏ] = E[eᵏᵗ] E[ρ(t + kv)ᵏ], which leaves only bounded integrands."""
        first, second, sds = np.empty_like(means), np.empty_like(means), np.sqrt(variances)
        rule_of = np.searchsorted(_SDS, sds)
        for rule in np.unique(rule_of):
            alike, (nodes, masses) = np.flatnonzero(rule_of == rule), normal_rule(_NODES[rule])
            for start in range(0, len(alike), size := _CACHE // len(nodes)):
                rows = alike[start : start + size]
                t = means[rows] + variances[rows] + nodes * sds[rows]
                first[rows] = np.einsum("n,nr", masses, self._rho(t))
                second[rows] = np.einsum("n,nr", masses, self._rho(t + variances[rows]) ** 2)
        scale = np.exp(means + variances / 2)
        spread = np.maximum(np.exp(variances) * second - first**2, 0)
        return self.floor + scale * first, scale**2 * spread


def _log_quantile(
    curves: Sequence[_Curve], weights: Floats, means: Floats, sds: Floats, score: float
) -> Floats:
    """The secant method on the normal score, kept between the components' own quantiles."""
    own, further = (
        np.array([curve.log_mean(t) for curve, t in zip(curves, means + z * sds, strict=True)])
        for z in (score, score + 1)
    )
    low, high, x = own.min(axis=0), own.max(axis=0), np.einsum("k,kr", weights, own)
    # The first step takes the slope of a normal with about the mixture's spread.
    run = np.sqrt(np.einsum("k,kr", weights, (further - own) ** 2 + (own - x) ** 2))
    rows, found = np.arange(len(x)), np.empty_like(x)
    last, last_miss = x, np.full_like(x, np.inf)
    for count in range(_MOST_STEPS):
        below = np.zeros_like(x)
        for weight, curve, mean, sd in zip(weights, curves, means, sds, strict=True):
            below += weight * ndtr((curve.inverse(x) - mean[rows]) / sd[rows])
        miss = ndtri(np.clip(below, 1e-16, 1 - 1e-16)) - score
        low, high = np.where(miss < 0, x, low), np.where(miss < 0, high, x)
        found[rows] = x
        going = (np.abs(miss) > _TOLERANCE) & (high - low > _TOLERANCE)
        if not going.any():
            break
        step = x - miss * ((x - last) / (miss - last_miss) if count else run)
        sound = (low < step) & (step < high) & (np.abs(miss) < np.abs(last_miss) / 2)
        state = rows, low, high, x, miss, np.where(sound, step, (low + high) / 2)
        rows, low, high, last, last_miss, x = (each[going] for each in state)
    return found
