"""The distinct linear predictors of a table: its rows', and those of the risk in every cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from hymik._base.sparse import canonical, stacked
from hymik._base.typing import Booleans, Floats, Integers, Sparse
from hymik._model.observations import Observations
from hymik._model.places import Places
from hymik._model.term import Term

# A cell's risk couples all the effects that its rows take, at a cost of their number squared.
MOST_EFFECTS = 400


@dataclass(frozen=True)
class Predictors:
    """First come those with data, then the other `places`, and then averages of those."""

    places: Places
    averages: Sparse  # (averages, places)
    observed: int  # how many have data
    informative: Booleans  # (rows) whether the row has a response and an exposure
    of_row: Integers  # (rows) the row's predictor, or -1
    of_cell: Integers  # (times, areas) the predictor of the cell's risk, or -1
    crowded: int = 0  # cells that have no risk for their number of effects

    def __len__(self) -> int:
        return len(self.places) + self.averages.shape[0]

    def extended(self, values: Any) -> Any:
        """For all predictors, something linear that is given for the places."""
        if not self.averages.shape[0]:
            return values
        if sparse.issparse(values):
            return stacked([values, canonical(self.averages @ values)], values.shape[1])
        return np.concatenate([values, self.averages @ values])

    @cached_property
    def covariates(self) -> Floats:
        return self.extended(self.places.covariates)

    @cached_property
    def offsets(self) -> Floats:
        offsets = self.places.offsets
        return np.zeros(len(self)) if offsets is None else self.extended(offsets)


def find_predictors(rows: Observations, terms: Sequence[Term], trend: bool) -> Predictors:
    """With `trend`, the last covariate is a function of time, and so is known in every cell."""
    times, areas = rows.shape
    kept: Any = slice(None) if rows.complete is None else rows.complete
    given = rows.places.take(kept)
    cell = given.time * areas + given.area
    others: list[Any] = [*given.covariates.T[: given.covariates.shape[1] - trend]]
    others += [*given.levels.values(), *given.numbers.values()]
    others += [] if given.offsets is None else [given.offsets]
    key, example = distinct_rows(cell, others)
    has_data = np.bincount(key, rows.informative[kept]) > 0
    order = np.argsort(~has_data, kind="stable")
    of_row = np.full(len(rows.index), -1)
    of_row[kept] = key = np.argsort(order)[key]
    places, cells = given.take(example[order]), cell[example[order]]

    # A cell whose rows share one predictor has that for its risk. Others need one of their own.
    distinct = np.bincount(cells, minlength=times * areas)
    of_cell = np.full(times * areas, -1)
    of_cell[cells] = np.arange(len(cells))
    mixed = distinct > 1
    of_cell[mixed] = -1
    crowded = _crowded(places, cells, terms, distinct)
    mixed &= ~crowded & (rows.areas is not None or rows.times is not None)
    extra = np.flatnonzero(mixed if others else distinct == 0)
    of_cell[extra] = len(cells) + np.arange(len(extra))
    if others:
        averages = _averages(mixed, cell, cells, key, rows.exposure[kept])
    else:
        slopes = (extra[:, None] // areas - (times - 1) / 2)[:, : int(trend)]
        places = places.followed_by(Places(extra % areas, extra // areas, slopes, {}, {}))
        averages = stacked([], len(places))
    return Predictors(
        places=places,
        averages=averages,
        observed=int(has_data.sum()),
        informative=rows.informative,
        of_row=of_row,
        of_cell=of_cell.reshape(times, areas),
        crowded=int(crowded.sum()) * (times * areas > 1),
    )


def distinct_rows(first: Integers, others: Sequence[Any]) -> tuple[Integers, Integers]:
    """A number for each distinct row of these columns, by first appearance, and a row with each."""
    key, seen = pd.factorize(first)
    for column in others:
        if len(seen) == len(first):
            break
        codes, values = pd.factorize(column)
        key, seen = pd.factorize(key * len(values) + codes)
    example = np.empty(len(seen), dtype=np.int64)
    example[key] = np.arange(len(first))
    return key, example


def _crowded(places: Places, cells: Integers, terms: Sequence[Term], sizes: Integers) -> Booleans:
    counts = np.zeros(len(sizes), dtype=np.int64)
    if places.levels and sizes.max() * len(terms) > MOST_EFFECTS:
        for term in terms:
            example = distinct_rows(cells, [term.effect_of(places)])[1]
            counts += np.bincount(cells[example], minlength=len(sizes))
    return counts > MOST_EFFECTS


def _averages(
    wanted: Booleans, cell: Integers, cells: Integers, key: Integers, exposure: Floats
) -> Sparse:
    """By exposure, and plain where a cell has none. Each row has a `cell`, and its predictor `key`
    is in `cells`."""
    weights = np.where(np.bincount(cell, exposure)[cell] > 0, exposure, 1)
    shares = np.bincount(key, weights) / np.bincount(cell, weights)[cells]
    used = np.flatnonzero(wanted[cells] & (shares > 0))
    where = ((np.cumsum(wanted) - 1)[cells[used]], used)
    return canonical(sparse.coo_array((shares[used], where), (int(wanted.sum()), len(cells))))
