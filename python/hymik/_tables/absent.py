"""Adding the rows of zero cases that a group-by leaves out.

A series is an area, or a stratum of an area, and should have a row at every time. An added row
takes a value only from a column that the table shows to be settled by its place.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import counted, listing, rows
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Integers
from hymik._tables.columns import distinct, is_numeric

_MOST_LEVELS = 200  # of a column of strata
_YOURSELF = "add the rows of zero cases to the table yourself"
_TOO_MANY = "Use longer time steps, or fewer strata."


@dataclass(frozen=True)
class Grid:
    """Each row's area and time, and their labels if the model has them."""

    area: Integers
    time: Integers
    areas: pd.Index | None
    times: pd.Index | None

    @property
    def shape(self) -> tuple[int, int]:
        """How many times and areas there are; one where the model has none."""
        times, areas = (1 if labels is None else len(labels) for labels in (self.times, self.areas))
        return times, areas

    @property
    def cell(self) -> Integers:
        return self.time * self.shape[1] + self.area


def with_zeros(
    data: pd.DataFrame,
    grid: Grid,
    answered: Booleans,
    roles: Mapping[str, Any],
    used: Collection[Any],
    by_time: Mapping[Any, pd.Series],
) -> tuple[pd.DataFrame, Grid]:
    """The table and its grid, with the absent rows after its own.

    `roles` and `used` name the model's columns as the table spells them, and `by_time` has those
    that are known at every time. Times after the last that is `answered` get no rows.
    """
    others = [name for name in used if name not in roles.values()]
    stratum, combinations = _strata(data, grid.cell, others)
    shape = (grid.shape[1], int(stratum.max()) + 1, int(grid.time[answered].max()) + 1)
    limits.check("With its zeros, the table", int(np.prod(shape)), "rows", limits.ROWS, _TOO_MANY)
    filled = np.zeros((*shape[:2], grid.shape[0]), dtype=np.int64)
    np.add.at(filled, (grid.area, stratum, grid.time), 1)
    due = filled.any(axis=2, keepdims=True)
    # Strata that each occur in one area only, as hospitals do, are due in no other.
    if shape[1] == 1 or shape[0] == 1 or due.sum(axis=0).max() > 1:
        due = np.ones_like(due)
        if combinations > shape[1]:
            notice(
                f"The table has {shape[1]:,} of the {combinations:,} combinations of its strata, "
                "and absent='zero' adds no others. If they exist but had no case anywhere, "
                f"{_YOURSELF}."
            )
    usual = due * np.maximum(filled.max(axis=(0, 2), keepdims=True), 1)
    if (filled[..., : shape[2]] == usual).all():
        return data, grid
    if (repeated := filled[grid.area, stratum, grid.time] > 1).any():
        raise InputError(
            f"absent='zero' cannot tell which rows are absent, because no column of the model "
            f"tells apart those of one area and time ({rows(data.index, repeated)}). Sum them, put "
            f"their strata in the model, or {_YOURSELF}."
        )
    new = np.nonzero(due & (filled[..., : shape[2]] == 0))
    area, stratum, time = map(np.append, (grid.area, stratum, grid.time), new)
    whole = Grid(area, time, grid.areas, grid.times)
    labelled = {roles.get("area"): (grid.areas, area), roles.get("time"): (grid.times, time)}
    labelled |= {name: (pd.Index(values), time) for name, values in by_time.items()}
    columns = []
    for name, column in data.items():
        if name == roles["response"]:
            zero = np.zeros(1, column.to_numpy()[:0].dtype) if is_numeric(column) else ["0"]
            both = pd.concat([column, pd.Series(zero)], ignore_index=True)
            columns.append(both.array.take(np.minimum(np.arange(len(area)), len(data))))
            continue
        labels, positions = labelled.get(name, (None, area))
        if labels is not None:  # in the table's own spelling, if it has every one
            sources = _examples(positions, len(data))
            spelt = sources.min() >= 0
            columns.append(column.array.take(sources) if spelt else labels.array.take(positions))
            continue
        sources = _sources(column, _keys(whole, stratum), len(area))
        if name in used and sources.min() < 0:
            raise _ambiguous(name, whole, sources < 0, len(data))
        columns.append(column.array.take(sources, allow_fill=True))
    table = pd.DataFrame(dict(enumerate(columns)), _index(data.index, len(new[0])))
    table.columns, table.attrs = data.columns, data.attrs
    return table, whole


def _strata(data: pd.DataFrame, cell: Integers, names: list[Any]) -> tuple[Integers, int]:
    """From the columns with the fewest values that tell the rows of a cell apart; and how many
    combinations their values have."""
    stratum, told, combinations = np.zeros(len(cell), dtype=np.int64), len(pd.unique(cell)), 1
    for codes in sorted((distinct(data[name])[0] + 1 for name in names), key=np.max):
        if told == len(cell) or codes.max() > _MOST_LEVELS:
            break
        finer = pd.factorize(stratum * (codes.max() + 1) + codes)[0]
        if (count := len(pd.unique(cell * (finer.max() + 1) + finer))) > told:
            stratum, told, combinations = finer, count, combinations * int(codes.max())
    return stratum, combinations


def _keys(grid: Grid, stratum: Integers) -> Iterator[Integers]:
    """What a column may be settled by."""
    strata = stratum.max() + 1
    yield from (np.zeros_like(stratum), stratum, grid.area, grid.area * strata + stratum)
    if grid.times is not None:
        yield from (grid.time, grid.cell) if strata > 1 else (grid.time,)


def _examples(key: Integers, given: int) -> Integers:
    """For each row, itself if it is among the `given`, or else one with its key, or -1."""
    example = np.full(key.max() + 1, -1)
    example[key[:given]] = np.arange(given)
    return np.append(np.arange(given), example[key[given:]])


def _sources(column: pd.Series, keys: Iterator[Integers], size: int) -> Integers:
    """The row that each row takes its value from, or -1."""
    given = len(column)
    try:
        codes = distinct(column)[0]
    except InputError:  # it holds lists, and so is not the model's
        codes = np.arange(given)
    best = np.append(np.arange(given), np.full(size - given, -1))
    for key in keys:
        sharing = _examples(np.tile(key[:given], 2), given)[given:]
        # Unless some rows share a key, the table does not show that the key settles anything.
        if (codes[sharing] == codes).all() and (sharing != np.arange(given)).any():
            best = max(best, _examples(key, given), key=lambda each: np.sum(each >= 0))
            if best.min() >= 0:
                break
    return best


def _ambiguous(name: Any, grid: Grid, lacking: Booleans, given: int) -> InputError:
    empty = np.setdiff1d(grid.area[lacking], grid.area[:given])
    if grid.areas is not None and np.isin(grid.area[lacking], empty).all():
        return InputError(
            f"absent='zero' has no {name!r} for {counted('area', grid.areas[empty])}, where the "
            "table has no row at all. Add one for each, with a count of 0."
        )
    axes = ((grid.areas, grid.area), (grid.times, grid.time))
    places = [labels.take(at[lacking]) for labels, at in axes if labels is not None]
    where = dict.fromkeys(zip(*places, strict=True) if len(places) > 1 else places[0])
    return InputError(
        f"absent='zero' cannot tell the {name!r} of the absent rows in {listing(where)}, because "
        "it is not simply that of the area, the stratum or the time. Join the counts to a table "
        f"that has it for every row, or otherwise {_YOURSELF}."
    )


def _index(index: pd.Index, added: int) -> pd.Index:
    """The added rows are numbered from −1 down, as no line of a file is."""
    if index.dtype.kind in "iu":
        return index.astype(np.int64).append(
            pd.Index(min(int(index.min()), 0) - 1 - np.arange(added), name=index.name)
        )
    labels = [f"absent {number}" for number in range(1, added + 1)]
    if isinstance(index, pd.MultiIndex):
        return index.append(pd.MultiIndex.from_arrays([labels] * index.nlevels, names=index.names))
    return index.append(pd.Index(labels, name=index.name))
