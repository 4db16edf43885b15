"""Respelling a file's dates in the ISO form, which the time grid reads."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from hymik._base.errors import InputError
from hymik._base.messages import option

EXCEL = "excel"  # as a date format: a spreadsheet's count of days
# The calendar module's names follow the locale.
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    short: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for short in (name, name[:3], name[:4])
}
_MIDNIGHT = re.compile(r"[ T](00?:00(:00(\.0+)?)?|12:00(:00)? ?AM)$", re.IGNORECASE)
_YEAR, _DAY, _NAME = r"(?P<y>[12]\d{3})", r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<name>[a-z]{3,9})"
_WEEK, _GAP = r"(?:w|wk|week|kw) ?(?P<w>\d\d?)", r"[-/., ]{0,2}"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?{_YEAR}",
        rf"{_YEAR}{_GAP}{_WEEK}(?:-(?P<weekday>[1-7]))?",
        rf"{_WEEK}[-/., ]+{_YEAR}",
        rf"q(?P<q>[1-4]){_GAP}{_YEAR}",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?:{_DAY}{_GAP})?{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
    )
]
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
    bare = _MIDNIGHT.sub("", text)
    match = next(filter(None, (spelling.fullmatch(bare) for spelling in _SPELLINGS)), None)
    if match is None:
        return None
    parts = {key: part for key, part in match.groupdict().items() if part is not None}
    name = parts.pop("name", None)
    field = {key: int(part) for key, part in parts.items()}
    if name is not None:
        field["m"] = _MONTHS.get(name.lower(), 0)
    if "first" in field:
        field["d"], field["m"] = (field["first"], field["second"])[:: 1 if day_first else -1]
    try:
        if "q" in field:
            return f"{field['y']}Q{field['q']}"
        if "w" in field:
            day = date.fromisocalendar(field["y"], field["w"], field.get("weekday", 1))
            return iso(day) if "weekday" in field else _week(day)
        return iso(date(field["y"], field["m"], field.get("d", 1)))[: 10 if "d" in field else 7]
    except ValueError:
        return None


def by_format(date_format: str) -> Callable[[str], str | None]:
    """A function like `respelled` for a format of `strptime`, as fine as that format is."""
    if date_format == EXCEL:
        return _from_serial
    codes = set(re.findall("%(.)", date_format)) if isinstance(date_format, str) else set()
    if not codes & set("YyG"):
        raise InputError(
            f"The date format {date_format!r} has no year. Write it as for Python's strptime, "
            f"such as '%d/%m/%y', '%Y%m' or '%G-%V', or as {EXCEL!r} for a spreadsheet's numbers."
        )
    # strptime ignores a week that comes without a weekday.
    weekday = ""
    if codes & set("VUW") and not codes & set("aAuw"):
        weekday = "|7" if "U" in codes else "|1"
    full = date_format.replace("%Y", "%G") if "V" in codes else date_format
    length = None if codes & set("djVUW") else 7 if codes & set("mbB") else 4

    def read(text: str) -> str | None:
        try:
            day = datetime.strptime(text + weekday, full + ("|%u" if weekday else ""))
        except (ValueError, re.error):
            return None
        if "V" in codes and str(day.isocalendar().year) not in text:
            return None  # older Pythons run a 53rd week on into the next year
        return _week(day) if "V" in codes and weekday else iso(day)[:length]

    return read


def _week(day: date) -> str:
    year, week, _ = day.isocalendar()
    return f"{year}-W{week:02}"


def _from_serial(text: str) -> str | None:
    # Before March 1900, spreadsheets disagree on the count.
    if not re.fullmatch(r"[0-9]{1,6}(\.0*)?", text) or float(text) < 61:
        return None
    return iso(date(1899, 12, 30) + timedelta(days=float(text)))
