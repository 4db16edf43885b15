"""Times that lie on a grid, but probably not on the one that was meant."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import counted, folded, rows, shown
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Integers
from hymik._tables.columns import distinct
from hymik._tables.spellings import tick
from hymik._tables.time_parts import unit_named, year_columns

# A time is thin if the usual one has this many times its rows.
_THIN = 4
_MOST_STRAYS = 3


def filled_span(time: Integers) -> tuple[int, int]:
    """The first and the last of the rows' times that are not thin."""
    counts = np.bincount(time)
    ordered = np.sort(counts)
    usual = ordered[np.searchsorted(np.cumsum(ordered), len(time) / 2)]  # the median row's
    filled = np.flatnonzero(_THIN * counts > usual)
    return int(filled[0]), int(filled[-1])


def notice_strays(column: pd.Series, time: Integers, times: pd.Index, seen: Booleans) -> None:
    """A few rows with a response, farther from the rest than any of those are from each other."""
    steps, (first, last) = np.flatnonzero(np.bincount(time[seen])), filled_span(time[seen])
    gaps, inside = np.diff(steps), (steps >= first) & (steps <= last)
    wide = gaps > gaps[inside[1:] & inside[:-1]].max(initial=1)
    runs = np.append(0, np.cumsum(wide))
    strays = steps[runs != runs[inside][0]]
    if 0 < len(strays) <= _MOST_STRAYS:
        notice(
            f"Column {column.name!r} has {counted('time', times[strays])} in only "
            f"{rows(column.index, seen & np.isin(time, strays))}, apart from the others, which run "
            f"from {shown(times[first])} to {shown(times[last])}. The grid was stretched to reach "
            "there. If that is a slip, correct the time."
        )


def check_years_apart(
    data: pd.DataFrame, column: pd.Series, time: Integers, times: pd.Index, used: Iterable[Any]
) -> None:
    """Weeks or months that start again each year, beside a year that the model does not read."""
    if times.dtype.kind != "i" or times[0] < 0 or times[-1] > 366:
        return
    known = {folded(str(name)) for name in used}
    names = year_columns(data.columns[~data.columns.duplicated(keep=False)])
    names = [name for name in names if _years(data[name]) is not None]
    if any(folded(str(name)) in known for name in names):
        return
    for name in names:
        spans = pd.Series(time).groupby(_years(data[name])).agg(["min", "max"]).to_numpy()
        if not (spans[:-1, 1] > spans[1:, 0]).any():
            continue
        text = (
            f"The time {column.name!r} starts again in each year of column {name!r}, so the years "
            f"would be merged. Give both columns: --time {name} {column.name} "
            f"(time=({name!r}, {column.name!r}) in Python). If one cycle for all years is meant, "
            "put the year in the model, as a covariate or a term."
        )
        if unit_named(column.name) in ("week", "month", "quarter"):
            raise InputError(text)
        notice(text.replace("would be", "were"))
        return


def _years(column: pd.Series) -> Any:
    """Each row's year, NaN where it has none; None if the column is not one of years."""
    codes, values = distinct(column)
    if not 0 < len(values) <= 400:
        return None
    ticks = [tick(value[:4] if isinstance(value, str) else value) for value in values]
    years = np.array([*(each.number if each else np.nan for each in ticks), np.nan])
    years[(years < 1800) | (years > 2200)] = np.nan
    return years[codes] if 2 * np.isnan(years[:-1]).sum() < len(values) else None
