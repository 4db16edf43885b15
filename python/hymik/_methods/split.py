"""Which family of constraints to build in, from the predicted size of the factorisation."""

from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.memory import PARTITION, require_memory
from hymik._base.typing import Floats
from hymik._model.terms import Interaction

SPLITS = ("auto", "per_area", "per_time")
# The time that one stored entry takes in a whole evaluation, in flops of the factorisation.
_ENTRY_COST = 150


class Size(NamedTuple):
    flops: float
    entries: float

    @property
    def cost(self) -> float:
        return self.flops + _ENTRY_COST * self.entries


def choose_split(term: Interaction, asked: str, growth: float = 1.0) -> str:
    """The split to use. Refuses it if a factor `growth` times the predicted one cannot be held.

    This comes before any work that grows with the factor, so the refusal is quick.
    """
    sizes = predicted_sizes(term)
    best = min(sizes, key=lambda split: sizes[split].cost)
    split = best if asked == "auto" else asked
    if split in built_in(term):
        remedy = PARTITION if split == best else f"Use split='auto', which takes '{best}'."
        require_memory(16 * growth * sizes[split].entries, "This fit", remedy)
    return split


def built_in(term: Interaction) -> dict[str, str]:
    """The splits that have constraints to build in, and what each makes dense blocks of."""
    families = {"per_area": ("area", len(term.over_time)), "per_time": ("time", term.space.nullity)}
    return {split: spine for split, (spine, rows) in families.items() if rows}


def predicted_sizes(term: Interaction) -> dict[str, Size]:
    times, areas = term.time.size, term.space.size
    sums, components = len(term.over_time), term.space.nullity
    area_fill = _core.rows_below(term.space.matrix).astype(np.float64)
    time_fill = np.minimum(term.time.nullity, np.arange(times, dtype=np.float64))

    # Each block also holds its main effect. The border is the other main effect and the
    # constraints that are left.
    width = times - sums
    per_area = _blocks(
        area_fill, width + 1, times, width * (components > 0), 2 * width * components
    )
    width = areas - components
    per_time = _blocks(time_fill, width + 1, areas, width * sums, width * (sums + (sums > 0)))
    # Type II has no sums over areas to build in, nor type III over time. Such a split keeps δ
    # sparse, and is ordered in whichever direction is cheaper.
    if not components:
        per_time = _sparse(per_time, per_area, areas * (sums + 1))
    if not sums:
        per_area = _sparse(per_area, per_time, 2 * times * components)
    return {"per_area": per_area, "per_time": per_time}


def _blocks(fill: Floats, width: int, main: int, touched: int, constraints: int) -> Size:
    """Dense blocks of order `width`, each with `fill` blocks and a border under it."""
    below = fill * width + main + touched
    # Forming U'WU and reading it back costs about as much as one more block under each.
    flops = width * (below**2 + width * below + (4 / 3) * width**2)
    entries = width * (below + width / 2)
    root = float(main + constraints)
    return Size(float(flops.sum()) + root**3 / 3, float(entries.sum()) + root**2 / 2)


def _sparse(one_way: Size, other_way: Size, constraints: int) -> Size:
    dense = min(one_way, other_way, key=lambda size: size.cost)
    return Size(dense.flops / 3 + constraints**3 / 3, dense.entries / 2 + constraints**2 / 2)
