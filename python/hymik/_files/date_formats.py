"""Reading dates by a format that the user gave."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from hymik._base.errors import InputError
from hymik._files.calendars import month_named, week_label
from hymik._files.dates import WORD, iso

EXCEL = "excel"  # as a date format: a spreadsheet's count of days
_NUMBERED = set("VUWq")
_WEEKDAYS = set("aAuw")


def by_format(date_format: str) -> Callable[[str], str | None]:
    """From a text to its ISO form, as fine as the format is, or to None if it does not fit.

    The codes are those of `strptime`, and ``%q`` for a quarter.
    """
    if date_format == EXCEL:
        return _from_serial
    codes = set(re.findall("%(.)", date_format)) if isinstance(date_format, str) else set()
    if not codes & set("YyG"):
        raise InputError(
            f"The date format {date_format!r} has no year. Write it as for Python's strptime, "
            f"such as '%d/%m/%y', '%Y%m' or '%G-%V', or as {EXCEL!r} for a spreadsheet's numbers."
        )
    pattern = re.sub(r"%[bB]\.?", "<%m>", date_format)
    numbered = min(codes & _NUMBERED, default=None)
    length = None if codes & set("djVUW") else 7 if codes & set("mbB") else 4

    # As a number, 0912 has lost its zero, and strptime would take 912 for February 1991.
    compact = re.fullmatch("%[ydmV](%[YGydmVq])+", date_format)
    width = sum({"Y": 4, "G": 4, "q": 1}.get(code, 2) for code in codes) if compact else 0

    def parsed(text: str, pattern: str) -> datetime:
        return datetime.strptime(_numbered_months(text) if "<%m>" in pattern else text, pattern)

    def read(text: str) -> str | None:
        text = text.zfill(width) if text.isdigit() and len(text) == width - 1 else text
        try:
            if numbered is None:
                return iso(parsed(text, pattern))[:length]
            # strptime runs a week that the year lacks on into the next, so the number is read
            # by itself, in the place of the seconds.
            bare = parsed(text, pattern.replace(f"%{numbered}", "%S").replace("%G", "%Y"))
            label = _part_of_year(bare.year, bare.second, numbered)
            if label is None or not codes & _WEEKDAYS:
                return label
            return iso(parsed(text, pattern.replace("%Y", "%G") if "V" in codes else pattern))
        except (ValueError, OverflowError, re.error):
            return None

    return read


def _numbered_months(text: str) -> str:
    def number(match: re.Match[str]) -> str:
        return f"<{month}>" if (month := month_named(match[0])) else match[0]

    return re.sub(rf"{WORD}\.?", number, text)


def _part_of_year(year: int, number: int, code: str) -> str | None:
    if code == "q":
        return f"{year:04}Q{number}" if 1 <= number <= 4 else None
    if code == "V":
        return week_label(year, number)
    # Week 1 starts on the year's first Sunday (%U) or Monday (%W), and week 0 is the days before.
    new_year = date(year, 1, 1)
    wait = ((code == "W") - new_year.toordinal()) % 7
    start = new_year + timedelta(wait + 7 * (number - 1))
    return iso(start) if start.year == year or (number == 0 and wait) else None


def _from_serial(text: str) -> str | None:
    # Before March 1900, spreadsheets disagree on the count.
    if not re.fullmatch(r"[0-9]{1,6}(\.0*)?", text) or float(text) < 61:
        return None
    return iso(date(1899, 12, 30) + timedelta(days=float(text)))
