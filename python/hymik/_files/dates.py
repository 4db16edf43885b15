"""Respelling a file's dates in the ISO form, which the time grid reads."""

import re
from datetime import date, datetime, time
from unicodedata import normalize

from hymik._base.messages import option
from hymik._files.calendars import month_named, week_label

WORD = r"[^\W\d_]{3,10}"
_MIDNIGHT = re.compile(r"[ T](00?:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)
_YEAR, _NAME = r"(?P<y>[12]\d{3})", rf"(?P<name>{WORD})"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|er|\u00ba|\u00b0)?"
_WEEK = r"(?:w|wk|week|kw|woche|ew|se|semana|semaine) ?(?P<w>\d\d?)"
_GAP = r"(?: del? |[-/., ]{0,2})"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?{_YEAR}",
        rf"{_YEAR}{_GAP}{_WEEK}(?:-(?P<weekday>[1-7]))?",
        rf"{_WEEK}[-/., ]+{_YEAR}",
        rf"[qt](?P<q>[1-4]){_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}t(?P<q>[1-4])",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?:{_DAY}{_GAP})?{_NAME}\.?{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}\.?(?:{_GAP}{_DAY})?",
    )
]
_SHORT_YEAR = re.compile(rf"({WORD})\.?[-/ ]?['\u2019]?([0-9]{{2}})")
_CENTURY = 50  # two digits below this are in the 2000s
SETTLE = (
    f"Say which with --day-first or --no-day-first (day_first= in hymik.read_table), "
    f"or with {option('date_format', '%d/%m/%Y')}."
)


def iso(day: date) -> str:
    """The day, with its time only if that is not midnight."""
    if isinstance(day, datetime) and day.time() != time():
        return day.isoformat(" ")
    return day.isoformat()[:10]


def respelled(text: str, day_first: bool) -> str | None:
    """The ISO form, or None if the text is no valid date in a spelling that is known."""
    bare = _MIDNIGHT.sub("", normalize("NFC", text))
    match = next(filter(None, (spelling.fullmatch(bare) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    parts = {key: part for key, part in match.groupdict().items() if part is not None}
    name = parts.pop("name", None)
    field = {key: int(part) for key, part in parts.items()}
    if name is not None:
        field["m"] = month_named(name) or 0
    if "first" in field:
        field["d"], field["m"] = (field["first"], field["second"])[:: 1 if day_first else -1]
    try:
        if "q" in field:
            return f"{field['y']}Q{field['q']}"
        if "weekday" in field:
            return iso(date.fromisocalendar(field["y"], field["w"], field["weekday"]))
        if "w" in field:
            return week_label(field["y"], field["w"])
        return iso(date(field["y"], field["m"], field.get("d", 1)))[: 10 if "d" in field else 7]
    except ValueError:
        return None


def month_and_year(text: str) -> tuple[int, int] | None:
    """Excel's Jan-10 as (2010, 1), although it may also be the 10th of January."""
    match = _SHORT_YEAR.fullmatch(normalize("NFC", text))
    if match is None or (month := month_named(match[1])) is None:
        return None
    return int(match[2]) + (2000 if int(match[2]) < _CENTURY else 1900), month
