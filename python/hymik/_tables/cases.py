"""Counting a list that has a row for each case."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits, notices
from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.names import has_column
from hymik._base.options import one_of
from hymik._files.calendars import WEEKS, week_label, week_of
from hymik._tables.columns import check_table, distinct, find, refuse
from hymik._tables.frames import as_pandas
from hymik._tables.populations import key_labels, names_in, stratum_labels, with_population
from hymik._tables.spellings import tick
from hymik._tables.time_parts import in_parts, with_time
from hymik._tables.time_slips import notice_strays
from hymik._tables.times import time_positions

_STEPS = ("day", "week", "month", "quarter", "year")
_SECOND_TABLE = "Give a table of populations with --population (population= in Python)."
_UNIT = "unit of the population"


def count_cases(
    cases: Any,
    population: Any = None,
    *,
    area: str,
    time: str | tuple[str, str] | None = None,
    step: str | None = None,
    strata: str | Sequence[str] | None = (),
    response: str = "cases",
    weeks: str | None = None,
) -> pd.DataFrame:
    """A model's table from a list with one row for each case.

    It has a row for each area, stratum and time from the first case's to the last's, with a
    count of zero where there was no case.

    Args:
        cases: The list.
        population: A table with a row for each area and stratum, or for each in each year or
            time. Its areas are all kept, and its other columns are passed on. Or the list's own
            column, if each case carries the population of its area and stratum.
        area: The column of area labels, in both tables.
        time: The list's column of times, or its two columns, as for `Model`.
        step: Counts dates by ``"day"``, ``"week"``, ``"month"``, ``"quarter"`` or ``"year"``.
        strata: Further columns to count by, in both tables.
        response: The name of the counts.
        weeks: As for `Model`.

    Raises:
        InputError: If a case has no area, time or stratum, or the population lacks its row.
    """
    listed = as_pandas(cases, "cases")
    check_table(listed)
    one_of("step", step, [*_STEPS, None])
    one_of("weeks", weeks, [*WEEKS, None])
    listed, time, parts = with_time(listed, time)
    keys = list(dict.fromkeys([area, *names_in(strata)]))
    table = pd.DataFrame({key: find(listed, key, "area or strata") for key in keys})
    with notices.collected() as said:
        position, times = np.zeros(len(table), dtype=np.int64), None
        if time is not None:
            column = find(listed, time, "time")
            weeks = weeks or ("iso" if step else None)
            known = step is not None or _is_numbered_part(column)
            position, times = time_positions(_by_step(column, step, weeks), weeks, finest=known)
            notice_strays(column, position, times, np.ones(len(table), dtype=bool))
            table[time] = times.take(position)
        elif step is not None:
            raise InputError("step applies to the cases' dates. Name their column as time.")
        given = _population(population, listed, table, keys)
        if has_column([*table, *given], response):
            raise InputError(f"There is a column {response!r} already. Name the counts otherwise.")
        units = pd.DataFrame({key: find(given, key, "area or strata") for key in keys})
        for key in keys[1:]:
            stratum_labels(units[key])
        units = units.drop_duplicates(ignore_index=True)
        numbered = units.assign(**{_UNIT: np.arange(len(units))})
        unit = with_population(table[keys], numbered, keys, None)[_UNIT].to_numpy()
        steps = 1 if times is None else len(times)
        limits.check(
            "The table of counts", len(units) * steps, "rows", limits.ROWS, "Use a longer step."
        )
        counted = units.iloc[np.arange(len(units)).repeat(steps)].reset_index(drop=True)
        if times is not None:
            counted[time] = times.take(np.tile(np.arange(steps), len(units)))
        counted[response] = np.bincount(unit * steps + position, minlength=len(counted))
        if parts is not None:
            counted = counted.assign(**in_parts(counted[time], parts))
        shared = [part for part in parts or () if has_column(given, part)]
        counted = with_population(counted, given, [*keys, *shared], None if shared else time)
    if kept := (*listed.attrs.get(notices.KEY, ()), *given.attrs.get(notices.KEY, ()), *said):
        counted.attrs[notices.KEY] = tuple(dict.fromkeys(kept))
    return counted


def _is_numbered_part(column: pd.Series) -> bool:
    """Weeks, months and quarters are their own step. Integers and dates may be farther apart."""
    first = tick(column.iloc[0]) if column.notna().iloc[0] else None
    return first is not None and first.unit not in ("integer", "day")


def _by_step(column: pd.Series, step: str | None, weeks: str | None) -> pd.Series:
    if step is None:
        return column
    codes, values = distinct(column)
    ticks = [tick(value) for value in values]
    odd = np.array([*(each is None or each.unit != "day" for each in ticks), True])[codes]
    refuse(column, odd, "time", "is not a date", "Correct it, or leave the step out.")
    labels = [_label(date.fromordinal(each.number), step, weeks or "iso") for each in ticks if each]
    return pd.Series(np.array(labels, dtype=object)[codes], column.index, name=column.name)


def _label(day: date, step: str, weeks: str) -> object:
    if step == "week":
        return week_label(*week_of((day.toordinal() - WEEKS[weeks]) // 7, weeks))
    if step == "quarter":
        return f"{day.year}Q{(day.month + 2) // 3}"
    return day.isoformat()[: {"day": 10, "month": 7, "year": 4}[step]]


def _population(
    given: Any, listed: pd.DataFrame, table: pd.DataFrame, keys: list[Any]
) -> pd.DataFrame:
    """As a table. The list itself knows only of the places that have a case."""
    if given is not None and not isinstance(given, str):
        check_table(population := as_pandas(given, "population"))
        return population
    for key in keys:
        key_labels(table[key], "column")
    areas, rest = table[keys[:1]].drop_duplicates(), table[keys[1:]].drop_duplicates()
    every = areas.merge(rest, how="cross") if keys[1:] else areas
    if given is None:
        return every
    carried = table[keys].assign(**{given: find(listed, given, "population")}).drop_duplicates()
    if carried.duplicated(keys).any():
        raise InputError(
            f"Column {given!r} differs among the cases of one {listing(keys)}, so it is not known "
            f"at the times without a case. {_SECOND_TABLE}"
        )
    if len(carried) < len(every):
        raise InputError(
            f"Some combinations of {listing(keys)} have no case, so their {given!r} is not known. "
            f"{_SECOND_TABLE}"
        )
    return carried
