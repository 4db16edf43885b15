"""A term as the engine sees it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hymik._base.typing import Floats, Integers, Sparse
from hymik._model import constraints
from hymik._model.structures.base import NONE
from hymik._model.term import Density, Term


class Projection(NamedTuple):
    """Blocks of effects that are `basis` times a run of variables."""

    basis: Floats  # (effects in a block, variables in a block)
    first: Integers  # (blocks) each block's first variable
    effects: Integers  # (blocks, effects in a block)


@dataclass(frozen=True)
class Field:
    """Variables with the precision Σ_j c_j(θ) R_j, and Cx = 0."""

    term: Term
    density: Density  # gives c(θ) and the normalising constant
    penalties: list[Sparse]  # R_j
    constraints: Sparse  # C, with full row rank
    pins: Integers  # variables to hold while factorising; see cpp/include/hymik/kriging.hpp
    variable_of: Integers  # (effects) each effect's variable, or -1 if it is projected
    # By the key of each axis that is not built in, the level that each variable belongs to.
    sites: dict[Any, Integers]
    projections: list[Projection] = field(default_factory=list)
    dense: bool = False  # whether the variables of one site are all linked

    @property
    def size(self) -> int:
        return self.constraints.shape[1]


def plain_field(term: Term, firm: Floats | None = None) -> Field:
    """The term with all its constraints left to kriging. See `constraints.pinned` for `firm`."""
    rows = constraints.all_rows(term)
    if len(term.factors) == 1:
        pins = term.factors[0].pins if rows.shape[0] else NONE
    else:
        mask = constraints.pinned(term, np.zeros(term.widths) if firm is None else firm)
        centres = constraints.conditions(term)
        further = [centres.indices[centres.indptr[:-1]], constraints.pins_for(term.removed)]
        pins = np.unique(np.concatenate([np.flatnonzero(mask), *further]))
    sites = sites_of(term, list(range(len(term.axes))))
    return Field(term, term, term.penalties, rows, pins, term.variable_of, sites)


def sites_of(term: Term, along: list[int], repeats: int = 1) -> dict[Any, Integers]:
    """For a grid of these factors' variables, with `repeats` variables at each point."""
    grid = np.indices([term.widths[i] for i in along]).reshape(len(along), -1)
    return {
        term.axes[i].key: np.repeat(levels % term.shape[i], repeats)
        for i, levels in zip(along, grid, strict=True)
    }
