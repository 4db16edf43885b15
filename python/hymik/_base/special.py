"""Differences that cancel at one end of their range, where their series take over."""

import numpy as np
from scipy.special import bernoulli, digamma, factorial, gammaln, poch, zeta

from hymik._base.typing import Floats

_SERIES_FROM = 40.0
# Euler and Maclaurin's corrections to a sum of x⁻ᵏ, which are good once x is past _FIRST_TERMS.
_FIRST_TERMS = 10
_EVEN = np.arange(14, 0, -2)
_CORRECTIONS = [bernoulli(14)[_EVEN] / factorial(_EVEN) * poch(k, _EVEN - 1) for k in (1, 2, 3)]


def stirling_remainder(x: Floats) -> Floats:
    """log Γ(x) − (x − ½) log x + x − ½ log 2π."""
    u = 1 / np.maximum(x, _SERIES_FROM)
    series = u * (1 / 12 - u**2 * (1 / 360 - u**2 * (1 / 1260 - u**2 / 1680)))
    direct = gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * np.log(2 * np.pi)
    return np.where(x < _SERIES_FROM, direct, series)


def digamma_gap(x: Floats) -> Floats:
    """log x − ψ(x)."""
    u = 1 / np.maximum(x, _SERIES_FROM)
    series = u / 2 + u**2 * (1 / 12 - u**2 * (1 / 120 - u**2 * (1 / 252 - u**2 / 240)))
    return np.where(x < _SERIES_FROM, np.log(x) - digamma(x), series)


def digamma_gap_slopes(x: float) -> tuple[float, float]:
    """The first two derivatives of log x − ψ(x) with respect to log x."""
    if x < _SERIES_FROM:
        trigamma = x * float(zeta(2, x))
        return 1 - trigamma, 2 * x * x * float(zeta(3, x)) - trigamma
    terms = {1: 1 / 2, 2: 1 / 12, 4: -1 / 120, 6: 1 / 252, 8: -1 / 240}
    first = sum(-power * weight * x**-power for power, weight in terms.items())
    return first, sum(power**2 * weight * x**-power for power, weight in terms.items())


def log1p_remainder(x: Floats) -> Floats:
    """(x − log(1 + x))/x²."""
    small = np.abs(x) < 0.01
    series = np.polyval(1 / np.arange(8.0, 1, -1), -np.where(small, x, 0))
    return np.where(small, series, (x - np.log1p(x)) / np.where(small, 1, x) ** 2)


def ratio_sums(a: Floats, count: Floats) -> Floats:
    """Σ (a/(a + j))ᵏ over 0 ≤ j < `count`, for k = 1, 2, 3 along a new first axis.

    These are differences of polygamma functions, times aᵏ.
    """
    sums = np.zeros((3, *np.broadcast_shapes(np.shape(a), np.shape(count))))
    for j in range(min(int(count.max(initial=0)), _FIRST_TERMS)):
        ratio = (j < count) * a / (a + j)
        square = ratio * ratio
        sums[0] += ratio
        sums[1] += square
        sums[2] += square * ratio
    rest = np.maximum(count - _FIRST_TERMS, 0)
    if not rest.any():
        return sums
    start = a + _FIRST_TERMS
    end = start + rest
    first, last = a / start, a / end
    both = rest * first * last
    integrals = a * np.log1p(rest / start), both, both * (first + last) / 2
    for k, series in enumerate(_CORRECTIONS):
        ends = [
            (a / x) ** (k + 1) * (0.5 + np.polyval(series, 1 / x / x) / x) for x in (start, end)
        ]
        sums[k] += integrals[k] + (ends[0] - ends[1])
    return sums
