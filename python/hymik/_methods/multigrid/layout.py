"""A model as planes in time, in plain arrays that can be sent to another machine.

The largest product is a banded structure in time times a sparse one over its *sites*. A term is

- a *strand* if it too is banded in time, and the rest of its effect follows from the site;
- *still* if its effect follows from the site alone, like the intercept;
- or else in the *border*, like the slopes. Each direction there costs a solve.

The variables are the strands' plane by plane, then the still terms', the border terms', and the
fixed effects. A *cell* is a time and a site.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical
from hymik._base.typing import Booleans, Floats, Integers, Sparse


@dataclass(frozen=True)
class Part:
    """A term's variables in one plane, or all of them if it has no time."""

    term: int
    start: int  # in a plane, or after the planes
    penalties: list[Sparse]
    coefficients: slice  # among all terms'
    constraints: Sparse
    pins: Integers
    shown: Integers  # the variable of each effect
    of_site: Integers  # the effect of each site; empty in the border
    site_of: Integers | None  # of each variable, if the term has the sites' own levels

    @property
    def size(self) -> int:
        return self.constraints.shape[1]

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)


@dataclass(frozen=True)
class Strand(Part):
    """Its coefficients run over the penalties in time, and faster over those in the plane."""

    in_time: list[Sparse]
    rows: Floats  # the polynomials in time on which each variable is constrained
    free: Floats  # those that have a flat prior
    # Other constraints, on each variable's level and then on each one's slope. They are independent
    # of all the rest. `restraints` are orthonormal, and hold what they and `rows` do.
    further: Sparse
    restraints: Sparse
    removed: int  # how many of the last `further` are there to remove a flat direction
    firm: Booleans  # whether data hold a variable's free trend

    def table(self, coefficients: Floats) -> Floats:
        return coefficients[self.coefficients].reshape(len(self.in_time), len(self.penalties))

    def in_time_at(self, values: Floats) -> Sparse:
        return canonical(sum(c * T for c, T in zip(values, self.in_time, strict=True)))


@dataclass(frozen=True)
class Layout:
    times: int
    sites: int
    band: int
    strands: list[Strand]  # the largest first
    stills: list[Part]
    border: list[Part]
    fixed: Floats  # the fixed effects' precision
    concave: bool

    @property
    def degree(self) -> int:
        """Of the splines that are smoothest under the prior in time."""
        return max(2 * self.band - 1, 1)

    @property
    def plane(self) -> int:
        return sum(strand.size for strand in self.strands)

    @property
    def in_planes(self) -> int:
        return self.times * self.plane

    @property
    def intercept(self) -> int:
        """Its place among the variables after the planes."""
        return sum(part.size for part in (*self.stills, *self.border))

    @property
    def others(self) -> int:
        return self.intercept + len(self.fixed)

    @property
    def variables(self) -> int:
        return self.in_planes + self.others

    @property
    def level(self) -> int | None:
        """The first still term that has an effect for each site."""
        return next((i for i, part in enumerate(self.stills) if part.site_of is not None), None)

    @cached_property
    def incidence(self) -> Sparse:
        """(sites, plane): what a site takes from its plane."""
        return _taken(self.strands, self.sites, self.plane, [])

    @cached_property
    def still_incidence(self) -> Sparse:
        """(sites, others): what it takes from the still terms and the intercept."""
        return _taken(self.stills, self.sites, self.others, [np.full(self.sites, self.intercept)])

    def owners(self) -> Integers:
        """Each variable's term. The fixed effects count as one more."""
        parts = [*self.strands, *self.stills, *self.border]
        found = np.full(self.variables, len(parts))
        for part in parts:
            within = self.planes(found) if isinstance(part, Strand) else found[self.in_planes :]
            within[..., part.span] = part.term
        return found

    def planes(self, x: Floats) -> Floats:
        """A view (times, plane, ...) of the variables in planes."""
        return x[: self.in_planes].reshape(self.times, self.plane, *x.shape[1:])


def _taken(parts: list[Strand] | list[Part], sites: int, size: int, more: list[Integers]) -> Sparse:
    columns = np.column_stack([*(part.start + part.shown[part.of_site] for part in parts), *more])
    starts = columns.shape[1] * np.arange(sites + 1)
    return sparse.csr_array((np.ones(columns.size), columns.ravel(), starts), (sites, size))
