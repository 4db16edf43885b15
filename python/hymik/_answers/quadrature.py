"""Rules for expectations under a standard normal, chosen row by row."""

from collections.abc import Iterator

import numpy as np

from hymik._base.typing import Floats, Integers
from hymik._model.families.normal_rule import normal_rule

# The nodes that give about four digits, up to each sharpness: the square of the number of the
# integrand's own widths that fit into one sd.
_SHARPNESS = (0.05, 0.5, 2.5, 8.0, 150.0)
_NODES = (4, 7, 12, 24, 141, 561)
_BLOCK = 1 << 16


def rules(sharpness: Floats) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Blocks of rows that fit in the cache, each with its nodes (as a column) and weights."""
    rule_of = np.searchsorted(_SHARPNESS, sharpness)
    for rule in np.unique(rule_of):
        rows, count = np.flatnonzero(rule_of == rule), _NODES[rule]
        for start in range(0, len(rows), size := _BLOCK // count):
            yield rows[start : start + size], *normal_rule(count)
