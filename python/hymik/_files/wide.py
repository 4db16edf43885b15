"""Stacking a table that has a column for each time."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import folded, listing
from hymik._base.names import has_column
from hymik._files.dates import month_and_year, respelled
from hymik._files.layout import Cells, Chooser, Sheet, as_cells

_PLAIN = re.compile(r"(1[89]|2[01])\d\d([-/_.]?[QM]?\d\d?|[-/\u2013]\d{4}|\.0)?", re.IGNORECASE)
_BEFORE_DIGIT = re.compile(r"(?<=\D)(?=\d)")
_AFTER_YEAR = re.compile(r"(\d{4})[ _.]+(\D+)")
# R puts an X before a name that starts with a digit, and the others only say that it is a time.
_NO_NAME = ("", "x", "y", "yr", "year", "ano", "a\u00f1o", "ann\u00e9e", "jahr")


def timed_columns(
    names: list[str], fits: Callable[[str], object] | None = None
) -> dict[int, tuple[str, str]]:
    """By position, what a column holds and at which time, for names such as 2015 and pop_2015."""

    def is_time(text: str) -> object:
        if fits is not None:
            return fits(text)
        known = respelled(text, True) or respelled(text, False) or month_and_year(text)
        return known or _PLAIN.fullmatch(text)

    found = {}
    for position, name in enumerate(names):
        cuts = [0, *(match.start() for match in _BEFORE_DIGIT.finditer(name[:200]))]
        ways = [(name[:cut].rstrip(" _.-"), name[cut:]) for cut in cuts]
        ways += [(match[2], match[1]) for match in [_AFTER_YEAR.fullmatch(name)] if match]
        if way := next((way for way in ways if is_time(way[1])), None):
            stem = "" if folded(way[0]) in _NO_NAME else way[0]
            # R also writes a point for a hyphen.
            found[position] = stem, re.sub(r"^(\d{4})[._](?!0$)(\d\d?)$", r"\1-\2", way[1])
    # One such column, as in population_2011, holds for all times.
    repeats = Counter(folded(stem) for stem, _ in found.values())
    return {i: pair for i, pair in found.items() if repeats[folded(pair[0])] > 1}


def refuse_wide(names: list[str], time: str, source: object) -> None:
    if not has_column(names, time) and (timed := timed_columns(names)):
        raise InputError(
            f"{source} has no column {time!r}, but has one for each time: "
            f"{listing(names[i] for i in timed)}. Read its file as a wide table, with --wide "
            "(in hymik.read_table, name the values, as in wide='cases')."
        )


class Stacking:
    """Shows `choose` the long table's header, and makes that table of the columns that are read."""

    def __init__(
        self,
        choose: Chooser,
        values: str,
        time: str,
        fits: Callable[[str], object] | None,
        path: Path,
    ) -> None:
        self._choose, self._values, self._time = choose, values, time
        self._fits, self._path = fits, path

    def choose(self, names: list[str]) -> dict[str, int]:
        if has_column(names, self._time):  # it is long already
            return self._choose(names)
        places = (place for each in self._plan(names)[1].values() for place in each.values())
        return {str(place): place for place in places}

    def stacked(self, sheet: Sheet) -> Sheet:
        """Each line's times follow one another, and keep that line as their label."""
        if has_column(sheet.header, self._time):
            return sheet
        header, sources, times = self._plan(sheet.header)
        count, lines = len(times), len(sheet.index)
        limits.check_table(f"Stacked, {self._path}", lines * count, len(sources))
        columns: dict[str, Cells | pd.Series] = {}
        for name, places in sources.items():
            parts = [sheet.columns[str(places.get(t, places.get("")))] for t in times if places]
            columns[name] = _woven(parts) if parts else Cells(np.tile(range(count), lines), times)
        return replace(sheet, header=header, columns=columns, index=sheet.index.repeat(count))

    def _plan(self, names: list[str]) -> tuple[list[str], dict[str, dict[str, int]], list[str]]:
        """The long header; for each chosen column, its position at each time; and the times."""
        if not (timed := timed_columns(names, self._fits)):
            raise InputError(
                f"{self._path} has no column {self._time!r}, and no columns named after times, "
                "such as 2015 or cases_2015. For other names, give their format with "
                "--date-format (date_format= in Python)."
            )
        stems: dict[str, dict[str, int]] = {}
        for position, (stem, time) in timed.items():
            stem = next((s for s in stems if folded(s) == folded(stem or self._values)), stem)
            if stems.setdefault(stem or self._values, {}).setdefault(time, position) != position:
                raise InputError(
                    f"{self._path} has the column {names[position]!r} more than once. Give each "
                    "quantity its own name, as in cases_2015 and population_2015."
                )
        fixed = [i for i, n in enumerate(names) if i not in timed and not has_column(stems, n)]
        # The areas of a matrix that R saved are its row names, which have no heading.
        unnamed = 0 in fixed and not any(names[i] for i in fixed)
        header = [*("area" if unnamed and not i else names[i] for i in fixed), self._time, *stems]
        places = [*({"": i} for i in fixed), {}, *stems.values()]
        sources = {name: places[i] for name, i in self._choose(header).items()}
        varying = {name: each for name, each in sources.items() if "" not in each}
        times = list(dict.fromkeys(time for each in varying.values() for time in each))
        for name, each in varying.items():
            if each and (absent := [time for time in times if time not in each]):
                raise InputError(
                    f"{self._path} has no column of {name!r} for {listing(absent)}. Add it, or "
                    "remove the other columns of that time."
                )
        return header, sources, times or list(dict.fromkeys(time for _, time in timed.values()))


def _woven(parts: list[Cells | pd.Series]) -> Cells:
    """One column that takes a row from each part in turn."""
    cells = [part if isinstance(part, Cells) else _typed(part) for part in parts]
    values = [np.array(each.values, dtype=object)[each.codes] for each in cells]
    codes, distinct = pd.factorize(np.column_stack(values).ravel())
    return Cells(codes, distinct.tolist())


def _typed(column: pd.Series) -> Cells:
    """Numbers stay numbers, as a workbook's do."""
    if column.dtype.kind not in "iuf":
        return as_cells(column)
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return Cells(codes, ["" if pd.isna(value) else value for value in values.tolist()])
