"""Which part of the layout each term is, or why the multigrid cannot take a model."""

import math
from itertools import accumulate, pairwise
from itertools import product as combinations

import numpy as np
from scipy import sparse

from hymik._base.errors import InputError
from hymik._base.sparse import canonical, identity, product, stacked
from hymik._base.typing import Integers, Sparse
from hymik._matrices.random_walk import polynomials
from hymik._methods.field import plain_field
from hymik._methods.multigrid.layout import Layout, Part, Strand
from hymik._model import constraints
from hymik._model.problem import Problem
from hymik._model.structures import Factor
from hymik._model.structures.base import NONE
from hymik._model.term import Term

_WIDEST_BAND = 2
_LARGEST_BORDER = 1000


class Unsuited(InputError):
    """The multigrid cannot take this model."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"solver='multigrid' cannot take this model: {reason}. Use 'direct'.")
        self.reason = reason


def leader(problem: Problem) -> Term:
    """The largest product, if it and the rest of the model look suited."""
    products = [term for term in problem.terms if len(term.factors) > 1]
    if not products:
        raise Unsuited("it has no product of a structure in time and one in space")
    lead = max(products, key=lambda term: term.variables)
    if not _runs_in_time(lead) or lead.written.weights:
        raise Unsuited(
            f"its largest term, {lead.written}, is not a walk, an autoregression or an iid effect "
            "in time, times structures that have no free trend"
        )
    for term in problem.terms:
        if term.shared is not None or term.jitter:
            raise Unsuited(f"the term {term.written} has {'jitter' if term.jitter else 'loadings'}")
    return lead


def lay_out(problem: Problem) -> Layout:
    lead, places = leader(problem), problem.predictors.places
    times, sites = lead.shape[0], lead.effects // lead.shape[0]
    time, site = np.divmod(lead.effect_of(places), sites)
    averages = problem.predictors.averages
    averaged = time[averages.indices]
    if np.any(averaged != np.repeat(averaged[averages.indptr[:-1]], np.diff(averages.indptr))):
        raise Unsuited(f"its largest term, {lead.written}, does not run over the model's time")
    counts = [math.prod(len(f.penalties) for f in term.factors) for term in problem.terms]
    runs = [slice(*pair) for pair in pairwise([0, *accumulate(counts)])]

    strands: list[Strand] = []
    stills: dict[int, Integers] = {}
    border: dict[int, Integers] = {}
    for index in sorted(range(len(counts)), key=lambda i: problem.terms[i] is not lead):
        term = problem.terms[index]
        timed = term.axes[0].key == lead.axes[0].key and _runs_in_time(term)
        level = term.effect_of(places) % (term.effects // times if timed else term.effects)
        of_site = np.zeros(sites, dtype=np.int64)
        of_site[site] = level
        if term.written.weights or not np.array_equal(of_site[site], level):
            border[index] = NONE
        elif timed:
            start = sum(strand.size for strand in strands)
            strands.append(_strand(problem, index, lead, start, runs[index], of_site))
        else:
            stills[index] = of_site

    parts: list[Part] = []
    for index, of_site in (stills | border).items():
        term = problem.terms[index]
        if not len(of_site) and term.variables > _LARGEST_BORDER:
            raise Unsuited(
                f"the term {term.written} has {term.variables:,} effects that follow neither time "
                f"nor area alone, and the limit is {_LARGEST_BORDER:,}"
            )
        field = plain_field(term)
        start, site_of = sum(part.size for part in parts), _site_of(term, 0, lead)
        held = (field.constraints, field.pins, term.variable_of, of_site, site_of)
        parts.append(Part(index, start, term.penalties, runs[index], *held))
    return Layout(
        times=times,
        sites=sites,
        band=max(_band(problem.terms[strand.term].factors[0]) for strand in strands),
        strands=strands,
        stills=parts[: len(stills)],
        border=parts[len(stills) :],
        fixed=problem.fixed.precision,
        concave=problem.responses.concave,
    )


def _band(factor: Factor) -> int:
    entries = factor.pattern.tocoo()
    return int(np.abs(entries.row - entries.col).max(initial=0))


def _runs_in_time(term: Term) -> bool:
    first, rest = term.factors[0], term.factors[1:]
    banded = first.levels in ("steps", "labels") and _band(first) <= _WIDEST_BAND
    held = first.constraints + len(first.free)
    return banded and first.size > 3 + held and not any(len(factor.free) for factor in rest)


def _site_of(term: Term, first: int, lead: Term) -> Integers | None:
    """For the variables of its factors from `first` on, if those have the lead's sites."""
    if [axis.key for axis in term.axes[first:]] != [axis.key for axis in lead.axes[1:]]:
        return None
    grid = np.indices(term.widths[first:]).reshape(len(lead.axes) - 1, -1)
    return np.asarray(np.ravel_multi_index(tuple(grid), lead.shape[1:], mode="wrap"))


def _strand(
    problem: Problem, index: int, lead: Term, start: int, own: slice, of_site: Integers
) -> Strand:
    term = problem.terms[index]
    time, rest = term.factors[0], term.factors[1:]
    size = term.variables // time.size
    shown = term.variable_of[: term.effects // time.size]
    pinned = np.zeros(term.widths[1:], dtype=bool)
    for i, factor in enumerate(rest):
        np.moveaxis(pinned, i, 0)[factor.pivots] = True

    def moments(rows: Sparse) -> Sparse:
        if not rows.shape[0]:
            return stacked([], 2 * size)
        turned = canonical(rows @ product([canonical(polynomials(time.size, 2).T), identity(size)]))
        turned.data[np.abs(turned.data) < 1e-13] = 0
        turned.eliminate_zeros()
        if not math.isclose(np.sum(turned.data**2), np.sum(rows.data**2), rel_tol=1e-9):
            raise Unsuited(f"the term {term.written} has constraints that are no trends in time")
        return turned

    # The slopes of all hidden variables are removed, though fewer rows would say so.
    every, hidden = identity(2 * size), np.setdiff1d(np.arange(size), shown)
    restraints = [every[: time.constraints * size], every[size + hidden[: len(time.free) * size]]]
    restraints += [moments(constraints.conditions(term)), moments(term.removed)]
    firm = np.zeros(size, dtype=bool)
    if term is lead and len(time.free):
        firm[:] = problem.firm(term).reshape(time.size, size).any(axis=0)
    return Strand(
        term=index,
        start=start,
        penalties=[
            product([identity(1), *each]) for each in combinations(*(f.penalties for f in rest))
        ],
        coefficients=own,
        constraints=stacked(constraints.families(rest), size),
        pins=np.flatnonzero(pinned),
        shown=shown,
        of_site=of_site,
        site_of=_site_of(term, 1, lead),
        in_time=[sparse.csr_array(T) for T in time.penalties],
        rows=time.rows.toarray(),
        free=time.free,
        further=moments(constraints.further_rows(term)),
        restraints=stacked(restraints, 2 * size),
        removed=term.removed.shape[0],
        firm=firm,
    )
