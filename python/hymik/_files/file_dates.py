"""Deciding whether a file's column holds dates, and in which order their parts stand."""

import math
import re
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

from hymik._base.errors import InputError
from hymik._base.messages import option
from hymik._base.notices import notice
from hymik._files.date_formats import EXCEL, by_format
from hymik._files.dates import SETTLE, month_and_year, respelled

Place: TypeAlias = Callable[[str], str]  # a value with its line and column, for a message
_SERIALS = range(25_000, 60_000)  # 1968 to 2064
_NUMBERED_WEEKS = " For ISO or epidemiological weeks, write %V in the format."


def convert_dates(
    texts: list[str], date_format: str | None, day_first: bool | None, place: Place | None
) -> list[str] | None:
    """The texts with their dates in ISO form, or None if the column is not one of dates.

    Only the column of times has a `place`, and only there is a doubt an error. What is no date
    stays as written, for the check that will name it.
    """
    present = [text for text in texts if text]
    if not present:
        return None
    if place is None and present[0].replace(".", "", 1).isdigit():
        return None  # only the times are ever dates that look like numbers
    if date_format is not None:
        read = by_format(date_format)
        dates = {text: read(text) for text in present}
        if place is not None and (unread := [text for text in present if not dates[text]]):
            raise InputError(
                f"{place(unread[0])} does not fit the date format {date_format!r}. "
                "Correct the format or the value, and remove any row of totals."
                + _NUMBERED_WEEKS
                * bool(re.search("%[UW]", date_format))
            )
        if place is not None and re.search("%[UW]", date_format):
            _refuse_split_weeks(dates, place)
    else:
        dates = _in_known_spellings(present, day_first, place) or _short_years(present, place)
    if 2 * sum(map(bool, dates.values())) <= len(dates) or not dates:
        if place is not None and all(_is_serial(text) for text in present):
            notice(
                f"{place(present[0])} and the other times were read as plain numbers. If they "
                f"are a spreadsheet's dates, use {option('date_format', EXCEL)}."
            )
        return None
    return [dates.get(text) or text for text in texts]


def _in_known_spellings(
    texts: list[str], day_first: bool | None, place: Place | None
) -> dict[str, str | None]:
    if not any(respelled(text, order) for text in texts[:20] for order in (True, False)):
        return {}
    days, months = ({text: respelled(text, order) for text in texts} for order in (True, False))
    if day_first is not None or days == months:
        return months if day_first is False else days
    only_days = [text for text in texts if days[text] and not months[text]]
    only_months = [text for text in texts if months[text] and not days[text]]
    if bool(only_days) != bool(only_months):
        return days if only_days else months
    if place is None:
        return {}
    if only_days:
        raise InputError(
            f"{place(only_days[0])} has the day first, but {only_months[0]!r} has the month "
            "first. Write all dates in one way."
        )
    doubt = next(text for text in texts if days[text] != months[text])
    raise InputError(
        f"{place(doubt)} is ambiguous: it may be {days[doubt]} or {months[doubt]}, and no date "
        f"in the column shows whether the day or the month comes first. {SETTLE}"
    )


def _short_years(texts: list[str], place: Place | None) -> dict[str, str | None]:
    """Labels such as Jan-10, if they make sense as months and not as the days of one year."""
    if not any(map(month_and_year, texts[:20])):
        return {}
    found = {text: pair for text in texts if (pair := month_and_year(text))}
    months = sorted({12 * year + month for year, month in found.values()})
    steps = (months[-1] - months[0]) // (math.gcd(*(m - months[0] for m in months)) or 1) + 1
    days = Counter(month for _, month in set(found.values()))
    # As days, the same numbers would hardly come back in month after month, unless all did.
    numbers = {year for year, _ in found.values()}
    repeated = len(days) > 1 and 3 * len(months) >= 2 * len(days) * len(numbers)
    like_months = len(days) > 2 and (repeated or 4 * len(months) >= 3 * steps)
    if any(not 2001 <= year <= 2031 for year in numbers) or (like_months and len(numbers) < 28):
        return {text: "{}-{:02}".format(*found[text]) if text in found else None for text in texts}
    if place is None:
        return {}
    raise InputError(
        f"{place(next(iter(found)))} is ambiguous: the number may be a year or a day. For a year, "
        f"use {option('date_format', '%b-%y')}; days need their year in the file."
    )


def _refuse_split_weeks(dates: dict[str, str | None], place: Place) -> None:
    """Week 0 is the rest of the last year's last week, and both rows would carry its exposure."""
    first: dict[str | None, str] = {}
    for text, day in dates.items():
        other = first.setdefault(day, text)
        if set(re.findall("[0-9]{4}", other)) != set(re.findall("[0-9]{4}", text)):
            raise InputError(
                f"{place(text)} and {other!r} are two parts of the week from {day}. Add their "
                f"counts under one label.{_NUMBERED_WEEKS}"
            )


def _is_serial(text: str) -> bool:
    return len(text) == 5 and text.isdecimal() and int(text) in _SERIALS
