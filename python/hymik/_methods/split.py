"""Which factor's constraints a product builds in, from the predicted size of the factorisation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.memory import PARTITION, require_memory
from hymik._base.sparse import product
from hymik._base.typing import Floats
from hymik._model.problem import Problem
from hymik._model.structures import Factor
from hymik._model.term import SMALLER, Term

SPLITS = ("auto", "per_area", "per_time")
# The time that one stored entry takes in a whole evaluation, in flops of the factorisation.
_ENTRY_COST = 150


class Size(NamedTuple):
    flops: float
    entries: float

    @property
    def cost(self) -> float:
        return self.flops + _ENTRY_COST * self.entries


class Split(NamedTuple):
    """A block of variables along one factor, for each level of the others."""

    term: Term
    along: int
    size: Size

    @property
    def name(self) -> str:
        others = [axis for i, axis in enumerate(self.term.axes) if i != self.along]
        return "_".join(["per", *(str(axis.role or axis.reading.column) for axis in others)])

    @property
    def builds_in(self) -> bool:
        """If that factor has no constraints, the term stays sparse."""
        return self.term.factors[self.along].constraints > 0

    @property
    def fills_in(self) -> bool:
        """Whether its Cholesky factor would have dense blocks even so."""
        return sum(factor.linked for factor in self.term.factors) > 1


def choose_splits(problem: Problem, asked: str, growth: float = 1.0) -> list[Split]:
    """One for each product, the costliest first.

    It refuses any whose factor, at `growth` times the predicted one, cannot be held. This comes
    before any work that grows with the factor, so the refusal is quick.
    """
    chosen = []
    for term in (term for term in problem.terms if len(term.factors) > 1):
        splits = predicted_splits(term)
        best = min(splits, key=lambda split: split.size.cost)
        chosen.append(split := next((each for each in splits if each.name == asked), best))
        remedy = f"{PARTITION} {SMALLER}"
        if split is not best:
            remedy = f"Use split='auto', which takes '{best.name}'."
        if split.builds_in or split.fills_in:
            require_memory(16 * growth * split.size.entries, f"The term {term.written}", remedy)
    return sorted(chosen, key=lambda split: -split.size.cost)


def firmness(problem: Problem, splits: Sequence[Split], term: Term) -> Floats:
    """Data can stand in for the pins of one slope, but not for two that may cancel each other."""
    if splits and term is splits[0].term and sum(f.leans_on_data for f in term.factors) < 2:
        return problem.firm(term)
    return np.zeros(term.widths)


def predicted_splits(term: Term) -> list[Split]:
    dense = [_along(term.factors, i) for i in range(len(term.factors))]
    # A term that stays sparse is ordered in whichever direction is cheapest.
    least, border = min(dense, key=lambda size: size.cost), _border(term.factors)
    plain = Size(least.flops / 3 + border**3 / 3, least.entries / 2 + border**2 / 2)
    return [
        Split(term, i, dense[i] if f.constraints else plain) for i, f in enumerate(term.factors)
    ]


def _along(factors: Sequence[Factor], i: int) -> Size:
    own, others = factors[i], [*factors[:i], *factors[i + 1 :]]
    fill = _core.rows_below(product([f.pattern for f in others])).astype(np.float64)
    kept = own.width - own.constraints
    width = kept * math.prod(f.width // f.size for f in others)
    # Each block also holds its main effect. Under it are the other main effect, and the
    # constraints that are left.
    below = fill * (width + 1) + own.size + kept * sum(map(_depth, others))
    width += 1
    # Forming U'WU and reading it back costs about as much as one more block under each.
    flops = width * (below**2 + width * below + (4 / 3) * width**2)
    entries = width * (below + width / 2)
    root = own.size + kept * _border(others)
    return Size(float(flops.sum()) + root**3 / 3, float(entries.sum()) + root**2 / 2)


def _depth(factor: Factor) -> int:
    """How many of its constraints one variable is in."""
    return int(np.bincount(factor.rows.indices, minlength=1).max())


def _border(factors: Sequence[Factor]) -> float:
    """About how many constraints and pins their product has."""
    shares = [f.constraints * (1 + 1 / _depth(f)) / f.width for f in factors if f.constraints]
    return sum(shares) * float(math.prod(f.width for f in factors))
