"""The kinds of time label: how each is counted, and how a step without rows is spelled."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from hymik._files.calendars import WEEKS, week_count, week_of
from hymik._tables.columns import is_number


@dataclass(frozen=True)
class Tick:
    """A time label as a whole number of units."""

    unit: str  # "integer", "day", "week", "month", "quarter", or a Period's frequency
    number: int
    spell: Callable[[int], Any]  # the label of another number, in the style of this one


_INTEGER = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")
_DATE = re.compile(
    r"(\d{4})([-/.])(\d\d?)\2(\d\d?)([ T]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)?)?"
)
_SPAN = re.compile(r"([0-9]{4})( ?[-/\u2013] ?)([0-9]{2}|[0-9]{4})")
_PART_OF_YEAR = re.compile(r"(\d{4})([- ]?[QqWwMm]|[-/])(\d\d?)")


def read_ticks(labels: list[Any], weeks: str | None = None) -> list[Tick | None]:
    """All in one calendar of `weeks`: by default ISO's, unless Sunday's has more of them."""
    if spans := year_spans(labels):
        return [*spans]
    ticks = [tick(label, weeks or "iso") for label in labels]
    if weeks is None and None in ticks:
        return min(ticks, [tick(label, "sunday") for label in labels], key=lambda t: t.count(None))
    return ticks


def tick(label: Any, weeks: str | None = None) -> Tick | None:
    """Read one label, by default in any calendar; None if it cannot be read in only one way."""
    if isinstance(label, str):
        try:
            read = (_text(label.strip(), calendar) for calendar in ([weeks] if weeks else WEEKS))
            return next(filter(None, read), None)
        except ValueError:  # the right shape but not in the calendar, such as 2021-02-30
            return None
    if isinstance(label, pd.Period):
        unit = label.freqstr
        return Tick(unit, label.ordinal, lambda n: pd.Period(ordinal=n, freq=unit))
    if isinstance(label, datetime | np.datetime64):
        stamp = pd.Timestamp(label)
        if not date.min.year <= stamp.year <= date.max.year:
            return None
        return Tick("day", stamp.toordinal(), lambda n: _on_day(stamp, n))
    if isinstance(label, date):
        return Tick("day", label.toordinal(), date.fromordinal)
    if isinstance(label, bool | np.bool_):
        return None
    if is_number(label) and abs(label) < 1e18 and label % 1 == 0:
        return Tick("integer", int(label), int)
    return None


def year_spans(labels: list[Any]) -> list[Tick] | None:
    """Read labels such as 2019/20 or 2010-2014, if all are spans of the same number of years."""
    matches = [
        _SPAN.fullmatch(label.strip()) if isinstance(label, str) else None for label in labels
    ]
    spans = [match.groups() for match in matches if match]
    lengths = {(int(end) - int(start)) % 10 ** len(end) for start, _, end in spans}
    if len(spans) < max(2, len(labels)) or len(lengths) > 1 or (length := lengths.pop()) > 20:
        return None
    _, mark, end = spans[0]

    def spell(year: int) -> str:
        return f"{year}{mark}{str(year + length)[-len(end) :]}"

    return [Tick("span of years", int(start), spell) for start, _, _ in spans]


def _on_day(stamp: pd.Timestamp, day: int) -> pd.Timestamp:
    # By the wall clock, because days around a change to summer time are not 24 hours long.
    moved = stamp.tz_localize(None) + timedelta(days=day - stamp.toordinal())
    return moved.tz_localize(stamp.tz, ambiguous=True, nonexistent="shift_forward")


def _text(text: str, weeks: str) -> Tick | None:
    if match := _INTEGER.fullmatch(text):
        return Tick("integer", int(match[1]), int)
    if match := _DATE.fullmatch(text):
        return _date(match)
    if match := _PART_OF_YEAR.fullmatch(text):
        return _part_of_year(int(match[1]), match[2], match[3], weeks)
    return None


def _date(match: re.Match[str]) -> Tick:
    year, mark, month, day, clock = match.groups("")[:5]
    width = min(len(month), len(day))

    def spell(number: int) -> str:
        other = date.fromordinal(number)
        return f"{other.year:04}{mark}{other.month:0{width}}{mark}{other.day:0{width}}{clock}"

    return Tick("day", date(int(year), int(month), int(day)).toordinal(), spell)


def _part_of_year(year: int, mark: str, part: str, weeks: str) -> Tick | None:
    def join(year: int, number: int) -> str:
        return f"{year:04}{mark}{number:0{len(part)}}"

    if mark[-1] in "Ww":
        week = week_count(year, int(part), weeks)
        return None if week is None else Tick("week", week, lambda n: join(*week_of(n, weeks)))
    unit, parts = ("quarter", 4) if mark[-1] in "Qq" else ("month", 12)
    if not 1 <= int(part) <= parts:
        return None
    return Tick(unit, year * parts + int(part) - 1, lambda n: join(n // parts, n % parts + 1))
