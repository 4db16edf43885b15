"""Placing the rows on a regular time grid."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import counted, listing, option, rows, shown
from hymik._base.notices import notice
from hymik._base.typing import Integers
from hymik._files.calendars import WEEKS
from hymik._tables.codes import calendar_code
from hymik._tables.columns import distinct, refuse
from hymik._tables.grid import (
    OffGridError,
    calendar_grid,
    check_outliers,
    continued,
    finest_grid,
    regular_grid,
)
from hymik._tables.spellings import Tick, read_ticks, tick

_COARSER = "Check that it is the right column, or sum the rows over longer steps."
# A gap is worth a notice if it has more empty steps than this, and than the data have times.
_LONG_GAP = 12


def time_positions(
    column: pd.Series, weeks: str | None = None, *, finest: bool = False
) -> tuple[Integers, pd.Index]:
    """Each row's position on the grid, and the grid in the user's own kind of label.

    The `finest` grid steps by one unit, where otherwise the times show the step.
    """
    codes, labels = distinct(column)
    refuse(column, codes < 0, "time", "is missing", "Fill it in or remove those rows.")
    limits.check(f"Column {column.name!r}", len(labels), "times", limits.TIMES, _COARSER)
    ticks = _read(column, codes, labels, weeks)
    unit = ticks[0].unit
    numbers = np.array([each.number for each in ticks], dtype=np.int64)
    times, which, copies = np.unique(numbers, return_inverse=True, return_counts=True)
    if unit == "integer":
        labels = [each.number for each in ticks]
        _refuse_codes(column, times)
    elif copies.max() > 1:
        remedy = "Give all rows of a step one label; for steps shorter than a day, use integers."
        fault = f"has several labels for one {unit}"
        refuse(column, (copies[which] > 1)[codes], "time", fault, remedy)
    given = dict(zip(numbers.tolist(), labels, strict=True))
    try:
        grid = (finest_grid if finest else calendar_grid if unit == "day" else regular_grid)(times)
        check_outliers(np.searchsorted(grid, times), np.bincount(which[codes]))
    except OffGridError as error:
        strays = [given[time] for time in times[error.where].tolist()]
        raise InputError(
            f"Column {column.name!r} has {counted('time', strays)} "
            f"({rows(column.index, error.where[which][codes])}) {error}. Correct the times, or, "
            "if they are right, add a row with a missing response for each step between them."
        ) from None
    gaps = np.diff(np.searchsorted(grid, times)) - 1
    if len(gaps) and gaps.max() > max(_LONG_GAP, len(grid) // 2 if finest else len(times)):
        before, after = (given[time] for time in times[gaps.argmax() :][:2].tolist())
        notice(
            f"Column {column.name!r} has no rows in the {gaps.max():,} steps between "
            f"{shown(before)} and {shown(after)}. They stay in the grid."
        )
    if unit == "week" and weeks is None and len(grid) > len(times):
        _doubt_calendar(column, labels, int(times[-1] - times[0]))
    # The shortest label shows whether the user pads months and days with zeros.
    spell = min(zip(labels, ticks, strict=True), key=lambda pair: _length(pair[0]))[1].spell
    index = pd.Index([given[n] if n in given else spell(n) for n in grid.tolist()], name="time")
    dtype = column.cat.categories.dtype if column.dtype == "category" else column.dtype
    if dtype.kind == "M":
        index = index.astype(dtype)
    return np.searchsorted(grid, numbers).astype(np.int64)[codes], index


def later_positions(column: pd.Series, times: pd.Index, weeks: str | None = None) -> Integers:
    """Each row's position on the grid `times`, continued in both directions."""
    codes, labels = distinct(column)
    refuse(column, codes < 0, "time", "is missing", "Fill it in or remove those rows.")
    every = [*times.tolist(), *labels]
    ticks = read_ticks(every, weeks or _calendar_of(every[: len(times)]))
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


def _calendar_of(grid: list[Any]) -> str | None:
    """The calendar of weeks in which the grid is even, if there is only one."""
    even = []
    for weeks in WEEKS:
        numbers = [each.number for each in read_ticks(grid, weeks) if each is not None]
        even += [weeks] * (len(numbers) == len(grid) and len(set(np.diff(numbers))) <= 1)
    return even[0] if len(even) == 1 else None


def _refuse_codes(column: pd.Series, times: Integers) -> None:
    if form := calendar_code(times):
        raise InputError(
            f"Column {column.name!r} has the times {listing(times.tolist())}, written like dates "
            f"without separators, which do not count evenly. Give their format, as in "
            f"--date-format {form!r} (date_format= in hymik.read_table), or write them as 2020Q1, "
            "2020-01, 2020-W01 or 2020-01-31; number any other parts of a year 1, 2, 3 and on. If "
            "they do count steps, add a row with a missing response for each step between them."
        )


def _doubt_calendar(column: pd.Series, labels: list[Any], span: int) -> None:
    """An empty week 53 is no gap if the weeks start on Sunday, and their year has only 52."""
    numbers = [each.number for each in read_ticks(labels, "sunday") if each is not None]
    if len(numbers) == len(labels) and max(numbers) - min(numbers) < span:
        notice(
            f"Column {column.name!r} was read as ISO weeks, which leaves a week 53 empty. If they "
            f"are epidemiological weeks, which start on Sunday, use {option('weeks', 'sunday')}."
        )


def _read(column: pd.Series, codes: Integers, labels: list[Any], weeks: str | None) -> list[Tick]:
    """The ticks, once it is certain that all could be read and that they share a unit."""
    ticks = read_ticks(labels, weeks)
    read = [each for each in ticks if each is not None]
    if len(read) < len(ticks) and all(map(tick, labels)):
        remedy = (
            "ISO weeks and those that start on Sunday have a week 53 in different years. Keep to "
            f"one kind, and name it as in {option('weeks', 'sunday')}."
        )
        other = np.array([each is None for each in ticks])[codes]
        refuse(column, other, "time", "is a week of another calendar", remedy)
    if len(read) < len(ticks):
        refuse(
            column,
            np.array([each is None for each in ticks])[codes],
            "time",
            "is neither an integer nor an unambiguous date",
            "Remove any row of totals, and use integers or valid dates with the year first: "
            "2020-04-03, 2020-W14, 2020-04 or 2020Q2. Files may have other spellings: see "
            "--day-first and --date-format (day_first= and date_format= in hymik.read_table). "
            "If the year has a column of its own, give both: --time year month.",
        )
    units = Counter(each.unit for each in read)
    if len(units) > 1:
        usual = units.most_common(1)[0][0]
        odd = np.array([each.unit != usual for each in read])[codes]
        refuse(column, odd, "time", "is of another kind", "Write all times in the same way.")
    return read


def _length(label: object) -> int:
    return len(label) if isinstance(label, str) else 0
