"""Expectations under a standard normal."""

from functools import cache

import numpy as np
from scipy.special import roots_hermitenorm, softmax

from hymik._base.typing import Floats

_MOST_HERMITE = 24
_REACH = 7.0


@cache
def normal_rule(count: int) -> tuple[Floats, Floats]:
    """So many nodes, as a column, and their weights."""
    if count <= _MOST_HERMITE:
        nodes, weights = roots_hermitenorm(count)
        return nodes[:, None], weights / weights.sum()
    # Near a step, even spacing gains digits faster than Gauss-Hermite.
    nodes = np.linspace(-_REACH, _REACH, count)
    return nodes[:, None], softmax(-(nodes**2) / 2)
