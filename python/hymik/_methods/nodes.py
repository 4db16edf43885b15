"""Groups of variables that are ordered as wholes. They change the cost, and never the answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hymik._base.typing import Integers
from hymik._methods.field import Field
from hymik._methods.split import Split

# A field off the spine is one dense node if it is no larger than this, or than a few blocks.
_SMALL = 400


def nodes(fields: Sequence[Field], fixed: int, spine: Split | None) -> tuple[Integers, Integers]:
    """Each variable's node, and the nodes that touch all others."""
    keys, sites, apart, small = list[Any](), 0, 0, 0
    if spine is not None:
        term = spine.term
        others = [i for i in range(len(term.axes)) if i != spine.along]
        keys, sites = [term.axes[i].key for i in others], term.effects // term.shape[spine.along]
        # A main effect joins the blocks, unless it alone would link them to each other.
        apart = 0 if any(term.factors[i].linked for i in others) else sites
        small = max(_SMALL, 3 * term.widths[spine.along])
    found, last, unused = [], [], sites + apart
    for field in fields:
        if spine is not None and (field.term is spine.term or set(field.sites) == set(keys)):
            found.append(_sites(field, keys) + (0 if field.term is spine.term else apart))
            continue
        if field.size <= small:
            last.append(unused)
            own = np.zeros(field.size, dtype=np.int64)
        else:
            own = _sites(field, list(field.sites)) if field.dense else np.arange(field.size)
        found.append(unused + own)
        unused += int(own.max()) + 1
    node_of = np.concatenate([*found, np.full(fixed, unused)])
    numbers = np.cumsum(np.bincount(node_of) > 0) - 1
    return numbers[node_of], numbers[[*last, unused]]


def _sites(field: Field, keys: list[Any]) -> Integers:
    levels = [field.sites[key] for key in keys]
    return np.ravel_multi_index(levels, [int(each.max()) + 1 for each in levels])
