"""Times that stand in two columns: a year, and a week, a month or a quarter."""

import re
from collections.abc import Iterable, Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.names import as_label, has_column
from hymik._base.typing import Integers
from hymik._files.calendars import month_named, week_label
from hymik._files.wide import refuse_wide
from hymik._tables.columns import check_table, distinct, find, refuse

TIME = "time"  # the name of the joined column, unless the table has another of that name
_NAMES = {
    "year": r"(epi|iso|mmwr|cal|calendar|report|melde|kalender)?(year|yr|yyyy|ano|anio|annee|jahr)",
    "week": r"(epi|iso|mmwr|cal|melde|kalender)?(week|wk|semana|semaine|woche)(num|no)?|se|kw|ew",
    "month": r"(cal|melde)?(month|mon|mth|mes|mois|monat)(num|no|name)?|mm|mo",
    "quarter": r"quarter|qtr|q|trimestre|trim|quartal",
}
_BIRTH = re.compile(r"birth|born|nac|nasc|naiss|geburt")
_NUMBER = re.compile(r"([^\W\d]*)[ .]?([0-9]{1,4})(\.0*)?")
_PREFIXES = {"w": "week", "q": "quarter", "t": "quarter", "m": "month"}
_MOST = {"week": 53, "month": 12, "quarter": 4}
_MERGED = "Fill it in, also under merged cells, or remove those rows."


def unit_named(name: object) -> str | None:
    """The unit of time that a column's name speaks of. In "week of year", that is the week."""
    plain = normalize("NFKD", str(name)).encode("ascii", "ignore").decode()
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower())
    units = [unit for unit, names in _NAMES.items() if any(re.fullmatch(names, w) for w in words)]
    return units[-1] if units else None


def year_columns(names: Iterable[Any]) -> list[Any]:
    """The columns that are named like the year in which something was counted."""
    return [n for n in names if unit_named(n) == "year" and not _BIRTH.search(str(n).lower())]


def parts_of(time: Any, data: pd.DataFrame) -> tuple[str, str] | None:
    """The two names, if `time` is not one column's."""
    if not isinstance(time, tuple | list) or (isinstance(time, tuple) and time in list(data)):
        return None
    if len(time) != 2 or not all(isinstance(name, str) for name in time) or time[0] == time[1]:
        raise InputError(
            f"time takes one column, or a year and its week, month or quarter, not {time!r}. "
            "Write it as in time=('year', 'week'), or --time year week."
        )
    return time[0], time[1]


def with_time(data: pd.DataFrame, time: Any) -> tuple[pd.DataFrame, Any, tuple[str, str] | None]:
    """The table with its times in one column, the name of that, and the names of any parts."""
    if (parts := parts_of(time, data)) is None:
        if isinstance(time, str):
            refuse_wide([str(name) for name in data.columns], time, "The table")
        return data, time, None
    check_table(data)
    labels, name = joined(data, parts), TIME
    for longer in ("_".join(parts), None):
        if not has_column(data, name):
            return data.assign(**{name: labels.array}), name, parts
        if find(data, name, "time").astype(object).equals(labels.astype(object)):
            return data, name, parts
        name = longer or name
    raise InputError(
        f"The joined times need the name {TIME!r} or {name!r}, and the table has other columns "
        "of both names. Rename one."
    )


def joined(data: pd.DataFrame, parts: Sequence[str], like: object = None) -> pd.Series:
    """Labels such as 2020-W05, 2020-05 or 2020Q2; in the unit of the label `like`, if given."""
    ordered = parts[:: -1 if _year_last(*parts) else 1]
    years, within = (find(data, name, "time") for name in ordered)
    year, _ = _numbers(years, "year")
    remedy = "Write it with four digits, and name the year's column first."
    refuse(years, (year < 1000) | (year > 9998), "year", "is not a year", remedy)
    part, shown = _numbers(within, "time")
    if like is not None:
        unit = {"-W": "week", "Q": "quarter"}.get(re.sub(r"\d", "", str(like)), "month")
    else:
        unit = shown or _unit(within, part)
    if shown not in (None, unit):
        raise InputError(f"Column {within.name!r} holds {shown}s, but the fit has {unit}s.")
    remedy = f"Use 1 to {_MOST[unit]}, or give one column with the date on which each step starts."
    refuse(within, (part < 1) | (part > _MOST[unit]), unit, "is not in the calendar", remedy)
    codes, pairs = pd.factorize(100 * year + part)
    labels = np.array([_label(n // 100, n % 100, unit) for n in pairs.tolist()], dtype=object)
    remedy = "Correct it, or give one column with the date on which each week starts."
    fault = "is in a year that has 52 weeks, whether they start on Monday or on Sunday,"
    refuse(within, pd.isna(labels)[codes], unit, fault, remedy)
    return pd.Series(labels[codes], data.index, name=TIME, dtype=object)


def in_parts(labels: pd.Series, parts: Sequence[str]) -> dict[str, pd.Series]:
    """The two columns that `joined` made these labels of."""
    year, within = parts[:: -1 if _year_last(*parts) else 1]
    return {year: labels.str[:4].astype(int), within: labels.str[5:].str.lstrip("W").astype(int)}


def _year_last(first: object, second: object) -> bool:
    return unit_named(second) == "year" and unit_named(first) != "year"


def _label(year: int, part: int, unit: str) -> str | None:
    if unit == "week":
        return week_label(year, part)
    return f"{year}Q{part}" if unit == "quarter" else f"{year}-{part:02}"


def _numbers(column: pd.Series, role: str) -> tuple[Integers, str | None]:
    """Each row's number, and the unit that labels such as "March", "W05" or "Q2" show."""
    codes, values = distinct(column)
    texts = [(as_label(value) or "").strip() for value in values]
    refuse(column, np.array([*(not t for t in texts), True])[codes], role, "is missing", _MERGED)
    numbers, units = [], set()
    for text in texts:
        if match := _NUMBER.fullmatch(text):
            unit = _PREFIXES.get(match[1].lower()) or unit_named(match[1])
            numbers.append(int(match[2]) if unit or not match[1] else -1)
        else:
            unit = "month"
            numbers.append(month_named(text) or -1)
        units.add(unit)
    found = np.array(numbers, dtype=np.int64)[codes]
    remedy = "Use whole numbers or the names of months, and remove any row of totals."
    refuse(column, found < 0, role, "is not a number", remedy)
    if len(shown := units - {None, "year"}) > 1:
        raise InputError(f"Column {column.name!r} mixes units of time. Write all in one way.")
    return found, next(iter(shown), None)


def _unit(column: pd.Series, part: Integers) -> str:
    """By the column's name, or else by a whole year of its numbers."""
    if (named := unit_named(column.name)) in _MOST:
        return str(named)
    whole = {4: "quarter", 12: "month", 52: "week", 53: "week"}
    if (unit := whole.get(int(part.max()))) is None:
        raise InputError(
            f"Column {column.name!r} does not show whether it holds weeks, months or quarters. "
            "Call it week, month or quarter; for other steps, number them in one column."
        )
    return unit
