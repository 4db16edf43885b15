"""`method="hymik"`: one factor's constraints are built in, and the others are left to kriging.

A product is δ = (I ⊗ U)z, where U holds the eigenvectors of that factor that meet its constraints.
That factor of the prior becomes diagonal.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hymik._base.sparse import canonical, identity, product, stacked
from hymik._base.typing import Floats, Sparse
from hymik._methods.field import Field, Projection, plain_field, sites_of
from hymik._methods.latent import Latent, Request, assemble, cheapest
from hymik._methods.split import choose_splits, firmness
from hymik._model import constraints
from hymik._model.problem import Problem
from hymik._model.term import Term


def build(problem: Problem, request: Request) -> Latent:
    splits = choose_splits(problem, request.split)
    along = {split.term.name: split.along for split in splits if split.builds_in}
    fields = []
    for term in problem.terms:
        firm = firmness(problem, splits, term)
        built_in = along.get(term.name)
        fields.append(plain_field(term, firm) if built_in is None else _built(term, built_in, firm))
    if not splits:
        return assemble(problem, fields, None, None)
    lead = splits[0]
    return (assemble if lead.builds_in else cheapest)(problem, fields, lead, lead.name)


def _built(term: Term, along: int, firm: Floats) -> Field:
    """z runs over the eigenvectors fastest, so that each level of the others is one block."""
    own, others = term.factors[along], [i for i in range(len(term.factors)) if i != along]
    basis, penalties, blocks = own.reduction()
    width, sites = basis.shape[1], term.variables // own.width

    def by_site(grid: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(grid, along, -1).reshape(-1, grid.shape[along])

    # Penalties stay in the order of the term's coefficients, while the factor moves last.
    parts = [term.factors[i].penalties for i in others]
    counts = [len(each) for each in (*parts, penalties)]
    order = np.moveaxis(np.arange(np.prod(counts)).reshape(counts), -1, along).ravel()
    products = term.penalties_from([*parts, penalties])
    rest = constraints.families([*(term.factors[i] for i in others), own], len(others), width)

    def turned(rows: Sparse) -> Sparse:
        if not rows.shape[0]:
            return stacked([], sites * width)
        moved = rows[:, by_site(np.arange(term.variables).reshape(term.widths)).ravel()]
        rows = canonical(moved @ product([identity(sites), basis]))
        rows.data[np.abs(rows.data) < 1e-13] = 0
        rows.eliminate_zeros()
        return rows

    # A variable is pinned if it moves one that would be. Data hold the free directions, if any.
    held = by_site(1.0 * constraints.pinned(term, firm, along))
    pinned = np.zeros((sites, width), dtype=bool)
    some = held.any(axis=1)
    pinned[some] = held[some] @ abs(basis) > 0
    pinned[:, width - len(own.free) :] |= ~by_site(firm).any(axis=1, keepdims=True)
    pins = np.union1d(np.flatnonzero(pinned), constraints.pins_for(turned(term.removed)))

    effects = by_site(np.arange(term.effects).reshape(term.shape))
    grid = np.arange(sites).reshape([term.widths[i] for i in others])
    first = width * grid[tuple(slice(term.shape[i]) for i in others)].ravel()
    variable_of = np.full(term.effects, -1)
    if not blocks:
        variable_of[effects] = first[:, None] + np.arange(own.size)
    return Field(
        term=term,
        density=term,
        penalties=[products[i] for i in order],
        constraints=stacked([*rest, turned(constraints.further_rows(term))], sites * width),
        pins=pins,
        variable_of=variable_of,
        sites=sites_of(term, others, width),
        projections=[Projection(U, first + at, effects[:, members]) for members, U, at in blocks],
        dense=True,
    )
