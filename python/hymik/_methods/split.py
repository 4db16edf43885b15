"""Which family of constraints to build in, by the predicted flops of one factorisation."""

import numpy as np

from hymik import _core
from hymik._terms import Interaction
from hymik._typing import Floats

SPLITS = ("auto", "per_area", "per_time")


def choose_split(term: Interaction) -> str:
    costs = predicted_flops(term)
    return min(costs, key=costs.__getitem__)


def predicted_flops(term: Interaction) -> dict[str, float]:
    times, areas = term.time.size, term.space.size
    sums, components = len(term.over_time), term.space.nullity
    area_fill = _core.rows_below(term.space.matrix).astype(np.float64)
    time_fill = np.minimum(term.time.nullity, np.arange(times, dtype=np.float64))

    # Each block also holds its main effect. The border is the other main effect and the
    # constraints that are left.
    width = times - sums
    per_area = _blocks(area_fill, width + 1, times, width * (components > 0), width * components)
    width = areas - components
    per_time = _blocks(time_fill, width + 1, areas, width * sums, width * sums)
    # Type II has no sums over areas to build in, nor type III over time. Such a split keeps δ
    # sparse, and is ordered in whichever direction is cheaper.
    if not components:
        by_area = _blocks(np.zeros(areas), times + 1, times, sums, areas * sums) / 3
        per_time = min(per_time / 3, by_area) + (areas * sums) ** 3 / 3
    if not sums:
        by_time = _blocks(np.zeros(times), areas + 1, areas, components, times * components) / 3
        per_area = min(per_area / 3, by_time) + (times * components) ** 3 / 3
    return {"per_area": per_area, "per_time": per_time}


def _blocks(fill: Floats, width: int, main: int, touched: int, constraints: int) -> float:
    """Flops for dense blocks of order `width`, each with `fill` blocks and a border under it."""
    below = fill * width + main + touched
    # Forming U'WU and reading it back costs about as much as one more block under each.
    columns = width * (below**2 + width * below + (4 / 3) * width**2)
    return float(columns.sum() + (main + constraints) ** 3 / 3)
