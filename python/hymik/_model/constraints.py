"""A term's constraints as independent rows on its variables, and the pins that go with them."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hymik._base.sparse import identity, pivots, product, selection, stacked
from hymik._base.typing import Booleans, Floats, Integers, Sparse
from hymik._matrices.random_walk import polynomials
from hymik._model.structures import Factor
from hymik._model.term import Term


def all_rows(term: Term) -> Sparse:
    return stacked([*families(term.factors), further_rows(term)], term.variables)


def families(
    factors: Sequence[Factor], built_in: int | None = None, width: int = 0
) -> list[Sparse]:
    """Each factor's constraints for each level of the others, less those that earlier ones imply.

    The factor `built_in` has no constraints left, and only `width` variables.
    """
    sides = [identity(width if i == built_in else f.width) for i, f in enumerate(factors)]
    found = []
    for i, factor in enumerate(factors):
        if factor.constraints and i != built_in:
            found.append(product([*sides[:i], factor.rows, *sides[i + 1 :]]))
            sides[i] = selection(factor.width, factor.pivots[: factor.constraints])
    return found


def further_rows(term: Term) -> Sparse:
    """Those that are no factor's own."""
    return stacked([conditions(term), *_hidden_flats(term), term.removed], term.variables)


def conditions(term: Term) -> Sparse:
    """Orthonormal rows, for `centre=True` and `trend=False`."""
    rows = [
        product(
            [
                identity(size) if i == term.copies else _polynomial(size, degree)
                for i, size in enumerate(term.widths)
            ]
        )
        for degree in term.conditions
    ]
    return stacked(rows, term.variables)


def _polynomial(size: int, degree: int) -> Sparse:
    return sparse.csr_array(polynomials(size, degree + 1)[degree:])


def _hidden_flats(term: Term) -> list[Sparse]:
    """No data see hidden variables, so a flat direction is left to the effects alone."""
    if term.variables == term.effects:
        return []

    def left(factor: Factor, taken: int) -> Sparse:
        visible = np.arange(factor.size * (factor.width > factor.size))
        return selection(factor.width, np.concatenate([visible, factor.pivots[:taken]]))

    sides, found = [left(factor, factor.constraints) for factor in term.factors], []
    for i, factor in enumerate(term.factors):
        if len(factor.free):
            found.append(product([*sides[:i], sparse.csr_array(factor.free), *sides[i + 1 :]]))
            sides[i] = left(factor, len(factor.pivots))
    return found


def pinned(term: Term, firm: Floats, built_in: int | None = None) -> Booleans:
    """On the grid of a product's variables, the pins for all factors but `built_in`.

    `firm` is one where the data bound an effect on both sides, and may be relied on.
    """
    mask = np.zeros(term.widths, dtype=bool)
    for i, factor in enumerate(term.factors):
        if i != built_in:
            along = np.moveaxis(firm, i, 0)
            own = factor.pinned(along.reshape(factor.width, -1)).reshape(along.shape)
            mask |= np.moveaxis(own, 0, i)
    return mask


def pins_for(rows: Sparse) -> Integers:
    """Variables that stop the directions along a few dense rows."""
    return pivots(rows.toarray())


def project(term: Term, effects: Floats) -> Floats:
    """The nearest effects that meet its factors' constraints, if it has no hidden variables."""
    grid = effects.reshape(term.shape)
    for i, factor in enumerate(term.factors):
        along = np.moveaxis(grid, i, 0)
        flat = along.reshape(factor.size, -1)
        flat = flat - factor.rows.T @ (factor.rows @ flat)
        grid = np.moveaxis(flat.reshape(along.shape), 0, i)
    return grid.ravel()
