"""The constraint matrices of the main effects and of the four types of interaction."""

from numbers import Number
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik._base.options import one_of, whole
from hymik._base.sparse import identity, selection, stacked
from hymik._base.typing import Sparse
from hymik._matrices import Icar
from hymik._matrices.random_walk import polynomials
from hymik.gmrf._assembly import kronecker
from hymik.gmrf._structures import checked_adjacency, checked_order


def random_walk_constraints(size: int, order: int = 1) -> Sparse:
    """Orthonormal rows (order, size) that span the null space of `random_walk(size, order)`."""
    order = checked_order(order)
    return sparse.csr_array(polynomials(whole("size", size, least=order + 1), order))


def icar_constraints(adjacency: Sparse) -> Sparse:
    """Orthonormal rows (components, areas) that span the null space of `icar(adjacency)`.

    Each sums over one component of two or more areas. An island has no row.
    """
    return Icar(checked_adjacency(adjacency), False).null


def interaction_constraints(
    times: int,
    areas: int | Sparse,
    *,
    interaction: str = "IV",
    order: int = 1,
    constraints: str = "gc",
) -> Sparse:
    """Independent rows (k, times · areas) that constrain an interaction, with areas fastest.

    `areas` is an adjacency matrix, or the number of areas of a connected map. `interaction` is
    "I", "II", "III" or "IV", and `order` is that of the random walk over time. `constraints` is
    "gc" (Goicoa et al. 2018), or "sc" (Schrödle and Held 2011), which with `order=2` also takes
    out each area's linear trend.
    """
    parts = _Families.of(times, areas, interaction, order, constraints).per_area()
    return stacked(parts, parts[0].shape[1])


def split_constraints(
    times: int,
    areas: int | Sparse,
    split: str = "per_area",
    *,
    interaction: str = "IV",
    order: int = 1,
    constraints: str = "gc",
) -> tuple[Sparse, Sparse]:
    """The constraints of `interaction_constraints` as A₁ (k₁, n) and A₂ (k − k₁, n).

    A₁ has orthonormal rows: each area's sums over time if `split` is "per_area", or each time's
    sums over areas if it is "per_time". It has none if the type lacks that family. A₂ holds the
    other constraints, less those that would be redundant.
    """
    one_of("split", split, ("per_area", "per_time"))
    families = _Families.of(times, areas, interaction, order, constraints)
    return families.per_area() if split == "per_area" else families.per_time()


class _Families(NamedTuple):
    """The constraints are over_time ⊗ I, I ⊗ over_areas and overall ⊗ 1'."""

    over_time: Sparse
    over_areas: Sparse
    overall: Sparse

    @classmethod
    def of(
        cls, times: int, areas: int | Sparse, interaction: str, order: int, constraints: str
    ) -> "_Families":
        one_of("interaction", interaction, ("I", "II", "III", "IV"))
        one_of("constraints", constraints, ("gc", "sc"))
        order = checked_order(order) * (interaction in ("II", "IV"))
        times = whole("times", times, least=order + 1)
        over_areas = _sums_over_areas(areas)
        if interaction in ("I", "II"):
            over_areas = over_areas[:0]
        # With one time, only the constant exists, and only it is used.
        rows = sparse.csr_array(polynomials(times, 2) if times > 1 else np.ones((1, 1)))
        sums = order if constraints == "sc" else min(order, 1)
        # Free trends have a common part, which would also sit in the temporal effect.
        common_trend = order > sums and over_areas.shape[0] == 0
        overall = rows[:1] if interaction == "I" else rows[1:] if common_trend else rows[:0]
        return cls(rows[:sums], over_areas, overall)

    def per_area(self) -> tuple[Sparse, Sparse]:
        sums, times = self.over_time.shape
        needed = selection(times, np.array([0, times - 1])[:sums])
        first = kronecker(self.over_time, identity(self.over_areas.shape[1]))
        return first, self._with_overall(kronecker(needed, self.over_areas))

    def per_time(self) -> tuple[Sparse, Sparse]:
        sums = self.over_areas
        needed = selection(sums.shape[1], sums.indices[sums.indptr[:-1]])
        first = kronecker(identity(self.over_time.shape[1]), sums)
        return first, self._with_overall(kronecker(self.over_time, needed))

    def _with_overall(self, rows: Sparse) -> Sparse:
        overall = kronecker(self.overall, _unit_sum(self.over_areas.shape[1]))
        return stacked([rows, overall], rows.shape[1])


def _sums_over_areas(areas: int | Sparse) -> Sparse:
    if not isinstance(areas, Number):
        return icar_constraints(areas)
    count = whole("areas", areas)
    return _unit_sum(count) if count > 1 else stacked([], 1)


def _unit_sum(size: int) -> Sparse:
    return sparse.csr_array(np.full((1, size), size**-0.5))
