"""Directions with a flat prior, such as RW2's slopes, and which of them two parts share.

A term's flat directions are Φw with Kw = 0, and they add Bw to the predictors. B'B is sparse
however many there are, so each term is regressed on the parts that come before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.sparse import canonical, diagonal, identity, product, selection, stacked
from hymik._base.typing import Floats, Integers, Sparse
from hymik._model import constraints
from hymik._model.formula import blamed
from hymik._model.places import Places
from hymik._model.structures.base import NONE
from hymik._model.term import Term

# A direction is shared if less than this share of its square is left over.
_LEFT_OVER = 1e-11
_MOST_EARLIER = 3000
FEWER_TRENDS = (
    "Use rw1() in its place, or for a product constraints='sc', which removes the trends."
)


@dataclass(frozen=True)
class Flats:
    term: Term
    basis: Sparse  # Φ (variables, directions)
    images: Sparse  # B (places, directions)
    held: Sparse  # K
    # (directions, factors) the level of each factor that a direction belongs to, or -1.
    levels: Integers

    @classmethod
    def of(cls, term: Term, places: Places, exact: bool) -> "Flats":
        """With `exact`, a row lies at its own value, and not at the middle of its bin."""
        sides = [identity(f.width)[: f.size] for f in term.factors]
        at = [
            identity(f.size)[a.level_of(places)]
            for a, f in zip(term.axes, term.factors, strict=True)
        ]
        kept = [np.arange(size) for size in term.shape]
        bases, images, levels = [], [], []
        for i, (axis, factor) in enumerate(zip(term.axes, term.factors, strict=True)):
            if not len(factor.free):
                continue
            values = factor.free.T[axis.level_of(places)]
            if exact and axis.reading.rule == "bins":
                x, middles = places.numbers[axis.reading.column], axis.labels.to_numpy()
                slope = (factor.free[:, 1] - factor.free[:, 0]) / (middles[1] - middles[0])
                values = factor.free[:, 0] + np.outer(x - middles[0], slope)
            values = sparse.csr_array(values * term.weight_of(places)[:, None])
            bases.append(product([*sides[:i], canonical(factor.free), *sides[i + 1 :]]))
            images.append(_row_products([*at[:i], values, *at[i + 1 :]]))
            grid = np.meshgrid(
                *kept[:i], np.full(len(factor.free), -1), *kept[i + 1 :], indexing="ij"
            )
            levels.append(np.column_stack([each.ravel() for each in grid]))
            # A later factor's directions must not repeat these.
            repeated = factor.pivots[factor.constraints :]
            sides[i], kept[i] = selection(factor.size, repeated), np.delete(kept[i], repeated)
            at[i] = canonical(at[i] @ sides[i].T)
        basis = canonical(stacked(bases, term.variables).T)
        held = canonical(constraints.all_rows(term) @ basis)
        return cls(term, basis, canonical(sparse.hstack(images)), held, np.vstack(levels))


def _row_products(parts: Sequence[Sparse]) -> Sparse:
    """Row by row, the Kronecker product."""
    total = parts[0]
    for part in parts[1:]:
        entries = total.tocoo()
        pairs = part[entries.row].tocoo()
        where = (entries.row[pairs.row], entries.col[pairs.row] * part.shape[1] + pairs.col)
        shape = (total.shape[0], total.shape[1] * part.shape[1])
        total = canonical(sparse.coo_array((entries.data[pairs.row] * pairs.data, where), shape))
    return total


def share_out(terms: Sequence[Term], places: Places) -> None:
    """Leave each shared direction to the fixed effects, or to the term with the fewest."""
    found = [Flats.of(term, places, True) for term in with_flats(terms)]
    fixed = np.column_stack([np.ones(len(places)), places.covariates]) if found else None
    for i, flats in enumerate(found):
        with blamed(flats.term.written):
            shared = shared_directions(flats, found[:i], fixed)
        if shared.size:
            rows = np.linalg.qr(flats.basis @ shared)[0].T
            flats.term.removed = canonical(np.where(np.abs(rows) < 1e-13, 0, rows))
            held = stacked([flats.held, canonical(rows @ flats.basis)], flats.held.shape[1])
            found[i] = replace(flats, held=held)


def with_flats(terms: Sequence[Term]) -> list[Term]:
    """Those that have any, from the fewest to the most."""
    return sorted((term for term in terms if term.flat), key=lambda term: term.flat)


def shared_directions(flats: Flats, earlier: Sequence[Flats], fixed: Floats | None) -> Floats:
    """Each w, as a column, for which the columns `fixed` and the earlier terms can give Bw."""
    parts, restraints = [each.images for each in earlier], [each.held for each in earlier]
    if fixed is not None and fixed.size:
        parts.append(sparse.csr_array(np.linalg.qr(fixed)[0]))
        restraints.append(stacked([], fixed.shape[1]))
    own = canonical(flats.images.T @ flats.images)
    empty = own.diagonal() == 0
    regression = _regression(canonical(own + diagonal(1.0 * empty)))
    if not parts:
        return np.zeros((own.shape[0], 0))
    others, restraint = canonical(sparse.hstack(parts)), sparse.block_diag(restraints, "csr")
    if others.shape[1] > _MOST_EARLIER:
        raise InputError(f"another term also has thousands of free trends. {FEWER_TRENDS}")
    cross = (flats.images.T @ others).toarray()
    w = regression.solve(cross, 1)
    if empty.any() and not empty.all():  # no row decides these, so they go with the rest
        w[empty] = w[~empty].mean(axis=0)
    size = (others.T @ others + restraint.T @ restraint).toarray()
    size += np.diag(size.diagonal() == 0)
    # Earlier terms that the rows do not identify make it singular. They are refused later.
    size += np.diag(_LEFT_OVER / 100 * size.diagonal())
    broken = flats.held @ w * np.sqrt(own.diagonal().mean())
    values, vectors = linalg.eigh(size - cross.T @ w + broken.T @ broken, size)
    return w @ vectors[:, values < _LEFT_OVER]


def _regression(gram: Sparse) -> _core.Gaussian:
    try:
        field = _core.Gaussian(gram, stacked([], gram.shape[0]), NONE, 1)
        if np.max(field.variances(1) * gram.diagonal()) < 1 / _LEFT_OVER:
            return field
    except np.linalg.LinAlgError:
        pass
    raise InputError(f"the rows are too few to tell its free trends apart. {FEWER_TRENDS}")
