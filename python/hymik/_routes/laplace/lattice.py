"""Points that fill the unit cube more evenly than random ones."""

import numpy as np

from hymik._base.typing import Floats


def lattice(count: int, dimension: int) -> Floats:
    """(count, dimension): even steps along the first axis, and irrational ones along the rest."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimension + 1))
    steps = np.r_[1 / count, root ** -np.arange(1.0, dimension)]
    return np.outer(np.arange(count) + 0.5, steps) % 1
