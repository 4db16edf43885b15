"""Placing the rows on a regular time grid."""

from collections import Counter

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import counted, rows, shown
from hymik._base.notices import notice
from hymik._base.typing import Integers
from hymik._tables.columns import distinct, refuse
from hymik._tables.grid import (
    OffGridError,
    calendar_grid,
    check_outliers,
    continued,
    integer_grid,
    regular_grid,
)
from hymik._tables.spellings import Tick, tick, year_spans

_GRIDS = {"integer": integer_grid, "day": calendar_grid}
_COARSER = "Check that it is the right column, or sum the rows over longer steps."
# A gap is worth a notice if it has more empty steps than this, and than the data have times.
_LONG_GAP = 12


def time_positions(column: pd.Series) -> tuple[Integers, pd.Index]:
    """Each row's position on the grid, and the grid in the user's own kind of label."""
    codes, labels = distinct(column)
    refuse(column, codes < 0, "time", "is missing", "Fill it in or remove those rows.")
    limits.check(f"Column {column.name!r}", len(labels), "times", limits.TIMES, _COARSER)
    ticks = year_spans(labels) or _read(column, codes, [tick(label) for label in labels])
    unit = ticks[0].unit
    numbers = np.array([each.number for each in ticks], dtype=np.int64)
    times, which, copies = np.unique(numbers, return_inverse=True, return_counts=True)
    if unit == "integer":
        labels = [each.number for each in ticks]
    elif copies.max() > 1:
        remedy = "Give all rows of a step one label; for steps shorter than a day, use integers."
        fault = f"has several labels for one {unit}"
        refuse(column, (copies[which] > 1)[codes], "time", fault, remedy)
    given = dict(zip(numbers.tolist(), labels, strict=True))
    try:
        grid = _GRIDS.get(unit, regular_grid)(times)
        check_outliers(np.searchsorted(grid, times), np.bincount(which[codes]))
    except OffGridError as error:
        strays = [given[time] for time in times[error.where].tolist()]
        raise InputError(
            f"Column {column.name!r} has {counted('time', strays)} "
            f"({rows(column.index, error.where[which][codes])}) {error}. Correct the times, or, "
            "if they are right, add a row with a missing response for each step between them."
        ) from None
    gaps = np.diff(np.searchsorted(grid, times)) - 1
    if len(gaps) and gaps.max() > max(_LONG_GAP, len(times)):
        before, after = (given[time] for time in times[gaps.argmax() :][:2].tolist())
        notice(
            f"Column {column.name!r} has no rows in the {gaps.max():,} steps between "
            f"{shown(before)} and {shown(after)}. They stay in the grid and are predicted."
        )
    # The shortest label shows whether the user pads months and days with zeros.
    spell = min(zip(labels, ticks, strict=True), key=lambda pair: _length(pair[0]))[1].spell
    index = pd.Index([given[n] if n in given else spell(n) for n in grid.tolist()], name="time")
    dtype = column.cat.categories.dtype if column.dtype == "category" else column.dtype
    if dtype.kind == "M":
        index = index.astype(dtype)
    return np.searchsorted(grid, numbers).astype(np.int64)[codes], index


def later_positions(column: pd.Series, times: pd.Index) -> Integers:
    """Each row's position on the grid `times`, continued in both directions."""
    codes, labels = distinct(column)
    refuse(column, codes < 0, "time", "is missing", "Fill it in or remove those rows.")
    every = [*times.tolist(), *labels]
    ticks: list[Tick | None] = [*(year_spans(every) or map(tick, every))]
    unit = next(each.unit for each in ticks if each is not None)
    step = f"{shown(every[len(times) - 2])} and {shown(every[len(times) - 1])}"
    remedy = f"Continue the fitted times, which end with {step}."
    odd = np.array([each is None or each.unit != unit for each in ticks[len(times) :]])
    refuse(column, odd[codes], "time", "is not written like the fitted times", remedy)
    numbers = np.array([each.number for each in ticks if each is not None], dtype=np.int64)
    positions, on_grid = continued(numbers[: len(times)], numbers[len(times) :], unit == "day")
    refuse(column, ~on_grid[codes], "time", "is off the fitted grid", remedy)
    far = f"is more than {limits.TIMES:,} steps from the first fitted time"
    refuse(column, positions[codes] >= limits.TIMES, "time", far, remedy)
    return positions[codes]


def _read(column: pd.Series, codes: Integers, ticks: list[Tick | None]) -> list[Tick]:
    """The ticks, once it is certain that all could be read and that they share a unit."""
    read = [each for each in ticks if each is not None]
    if len(read) < len(ticks):
        refuse(
            column,
            np.array([each is None for each in ticks])[codes],
            "time",
            "is neither an integer nor an unambiguous date",
            "Remove any row of totals, and use integers or valid dates with the year first: "
            "2020-04-03, 2020-W14, 2020-04 or 2020Q2. Files may have other spellings: see "
            "--day-first and --date-format (day_first= and date_format= in hymik.read_table).",
        )
    units = Counter(each.unit for each in read)
    if len(units) > 1:
        usual = units.most_common(1)[0][0]
        odd = np.array([each.unit != usual for each in read])[codes]
        refuse(column, odd, "time", "is of another kind", "Write all times in the same way.")
    return read


def _length(label: object) -> int:
    return len(label) if isinstance(label, str) else 0
