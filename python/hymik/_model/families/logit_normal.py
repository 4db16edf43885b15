"""The mean and the variance of p = expit(η) for a normal η."""

import numpy as np
from scipy.special import expit, ndtr, roots_hermitenorm

from hymik._base.typing import Floats

# The largest sd for which so many Gauss-Hermite nodes give about eight digits.
_RULES = ((0.1, 5), (0.3, 8), (0.7, 16), (1.2, 32), (2.0, 80))
_STEP, _REACH = 0.5, (-80.0, 40.0)


def logit_normal_moments(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    # Working with the rarer outcome keeps the digits of a probability near one.
    centres, sds = -np.abs(means), np.sqrt(variances)
    first, second = np.empty_like(centres), np.empty_like(centres)
    rule_of = np.searchsorted([limit for limit, _ in _RULES], sds)
    for rule in np.unique(rule_of):
        where = rule_of == rule
        if rule < len(_RULES):
            first[where], second[where] = _hermite(centres[where], sds[where], _RULES[rule][1])
        else:
            first[where], second[where] = _wide(centres[where], sds[where])
    return np.where(means > 0, 1 - first, first), np.maximum(second, 0)


def _hermite(centres: Floats, sds: Floats, count: int) -> tuple[Floats, Floats]:
    nodes, weights = roots_hermitenorm(count)
    median, first, second = expit(centres), np.zeros_like(sds), np.zeros_like(sds)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        offset = expit(centres + node * sds) - median
        first += weight * offset
        second += weight * offset**2
    return median + first, second - first**2


def _wide(centres: Floats, sds: Floats) -> tuple[Floats, Floats]:
    """On a wide normal, expit is nearly a step, so integrate by parts: E[pᵏ] = ∫ P(η > x) d(pᵏ)."""
    first, second = np.zeros_like(sds), np.zeros_like(sds)
    for x in np.arange(*_REACH, _STEP):
        mass = _STEP * expit(x) * expit(-x) * ndtr((centres - x) / sds)
        first += mass
        second += 2 * expit(x) * mass
    return first, second - first**2
