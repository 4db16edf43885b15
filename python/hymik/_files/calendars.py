"""Numbering weeks, and naming months."""

from datetime import date
from unicodedata import normalize

# The weekday on which each calendar's weeks start, as a day's ordinal modulo 7. In both, a week
# belongs to the year that holds four of its days. Sunday's are the epidemiological (MMWR) weeks.
WEEKS = {"iso": 1, "sunday": 0}
# The calendar module's names follow the locale.
_MONTHS = (
    "january enero janeiro janvier januar janner",
    "february febrero fevereiro fevrier februar",
    "march marzo marco mars marz maerz mrz",
    "april abril avril",
    "may mayo maio mai",
    "june junio junho juin juni",
    "july julio julho juillet juli",
    "august agosto aout",
    "september septiembre setiembre setembro septembre",
    "october octubre outubro octobre oktober",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dezember",
)
_SHORT = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}


def month_named(word: str) -> int | None:
    """In English, Spanish, Portuguese, French or German, whole or cut short."""
    bare = normalize("NFKD", word).casefold().strip().rstrip(".")
    return _SHORT.get("".join(letter for letter in bare if not "\u0300" <= letter <= "\u036f"))


def week_count(year: int, week: int, calendar: str) -> int | None:
    """The week on a count that runs through all years; None if the year has no such week."""
    count = _first_week(year, calendar) + week - 1
    return count if week > 0 and count < _first_week(year + 1, calendar) else None


def week_of(count: int, calendar: str) -> tuple[int, int]:
    """The year and the week's number in it."""
    year = date.fromordinal(7 * count + WEEKS[calendar] + 3).year
    return year, count - _first_week(year, calendar) + 1


def week_label(year: int, week: int) -> str | None:
    """If either calendar has that week. Which one is meant shows only in the whole series."""
    exists = any(week_count(year, week, calendar) for calendar in WEEKS)
    return f"{year:04}-W{week:02}" if exists else None


def _first_week(year: int, calendar: str) -> int:
    return (date(year, 1, 4).toordinal() - WEEKS[calendar]) // 7
