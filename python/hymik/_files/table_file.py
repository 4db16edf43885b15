"""The one reader of tables."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hymik._base import limits, notices
from hymik._base.errors import InputError
from hymik._base.messages import LINE, cell, folded
from hymik._base.names import as_label, position_of
from hymik._files import layout
from hymik._files.date_formats import by_format
from hymik._files.file_bytes import as_path, first_bytes
from hymik._files.file_dates import convert_dates
from hymik._files.file_numbers import Reading, decimal_mark, without_codes
from hymik._files.layout import Cells, Chooser, Sheet, as_cells
from hymik._files.notation import marks
from hymik._files.parquet import read_parquet
from hymik._files.text_table import read_delimited
from hymik._files.wide import Stacking, refuse_wide
from hymik._files.workbook import read_workbook

Names: TypeAlias = str | Sequence[str] | Callable[[list[str]], Sequence[str]]
# Digits that a number would not keep: after a leading zero, or too many of them.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Names | None = None,
    labels: Names | None = None,
    time: str | tuple[str, str] | None = None,
    missing: str | Sequence[str] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
    header_line: int | None = None,
    wide: str | None = None,
) -> pd.DataFrame:
    """Read a table from delimited text (gzipped or not), an xlsx workbook or a Parquet file.

    Numbers become numbers and dates become ISO text, however they were spelled. The index holds
    each row's line in the file, so that later messages can name it. Names of columns match
    whatever their letter case, and come back as they are spelled here.

    Args:
        path: The file. Its content decides the format.
        columns: Read only these, with `labels` and `time`; or a function that picks them from
            the header's names. By default, all.
        labels: The columns that stay text as written, given in the same way. By default, one
            called ``area`` and those of digits with leading zeros.
        time: The column of times. Dates in it may look like numbers, and a doubt is an error.
            Two columns, as in ``("year", "week")``, stay two.
        missing: More texts or numbers that stand for a missing value, such as ``"?"`` or 999.
        encoding: The code page of a text file that is not Unicode.
        delimiter: The character between cells, or ``"tab"``.
        decimal: ``"."`` or ``","``.
        day_first: Whether 03/04/2020 is the 3rd of April.
        date_format: A format for `datetime.strptime`, with ``%q`` for a quarter; or ``"excel"``
            for a count of days.
        sheet: The name of the workbook's sheet.
        header_line: The line, counted from 1, that names the columns.
        wide: For a table with a column for each time, the name to give its values. Columns such
            as ``2015`` are stacked under it, and ``pop_2015`` under ``pop``. The times are called
            as in `time`, by default ``time``.

    Raises:
        InputError: If the file cannot be read, or could be read in two ways.

    Warns:
        InputWarning: Of each assumption made.
    """
    file = as_path(path, "read_table")
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    _check_options(delimiter, decimal, day_first, date_format, header_line)
    if len(times := _listed(time)) > 1 and wide is not None:
        raise InputError("A wide table gets one column of times. Give time a single name.")
    time = times[0] if len(times) == 1 else None
    choose: Chooser = partial(_choose, file, columns, labels, times)
    stacking = None
    if wide is not None:
        fits = by_format(date_format) if date_format else None
        stacking = Stacking(choose, str(wide), time := time or "time", fits, file)
        choose = stacking.choose

    def may_be_decimal(name: str, header: list[str]) -> bool:
        if stacking or decimal == "," or any(map(marks, _listed(missing))):
            return False
        return not (name in _listed(labels, header) or name == time or folded(name) == "area")

    with notices.collected() as said:
        start = first_bytes(file)
        if start.startswith(b"PK\x03\x04"):
            found = read_workbook(file, choose, sheet, header_line)
        elif sheet is not None:
            raise InputError(f"{file} is not an xlsx workbook, so it has no sheets. Name none.")
        elif start.startswith(b"PAR1"):
            found = read_parquet(file, choose)
        else:
            found = read_delimited(file, choose, encoding, delimiter, header_line, may_be_decimal)
        found = _without_empty_rows(found, file)
        found = stacking.stacked(found) if stacking else found
        if labels is None:
            texts = [name for name in found.columns if name != time and _is_label(name, found)]
        else:
            texts = _listed(labels, found.header)
        dates = _dates(found, file, texts, time, date_format, day_first)
        absent = {
            name: frozenset(() if name in times else _listed(missing)) for name in found.columns
        }
        table = _table(found, file, texts, dates, absent, decimal)
    if said:
        table.attrs[notices.KEY] = tuple(said)
    return table


def _listed(names: Any, header: Sequence[str] = ()) -> list[str]:
    if callable(names):
        names = names([name for name in header if name])
    if names is None:
        return []
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name) for name in (names if several else [names])]


def _check_options(delimiter: Any, decimal: Any, day_first: Any, form: Any, line: Any) -> None:
    if delimiter is not None and not re.fullmatch(r"[\t !#-/:-@\[-`{-~]", str(delimiter)):
        raise InputError(f"delimiter must be one punctuation mark or 'tab', not {delimiter!r}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    if day_first not in (None, True, False):
        raise InputError(f"day_first must be True or False, not {day_first!r}.")
    if line is not None and not (isinstance(line, int) and 0 < line < 2**31):
        raise InputError(f"header_line must be a line's number, from 1, not {line!r}.")
    if form is not None:
        by_format(form)


def _choose(path: Path, columns: Any, labels: Any, time: Any, names: list[str]) -> dict[str, int]:
    if len(time) == 1:
        refuse_wide(names, time[0], path)
    asked = [name for each in (columns, labels, time) for name in _listed(each, names)]
    chosen = {name: position_of(name, names, f"{path} has") for name in asked}
    if columns is None:
        others = [name for i, name in enumerate(names) if name and i not in chosen.values()]
        chosen |= {name: position_of(name, names, f"{path} has") for name in others}
    if not chosen:
        raise InputError(f"No column of {path} was chosen. Name at least one in columns.")
    return dict(sorted(chosen.items(), key=lambda item: item[1]))


def _without_empty_rows(sheet: Sheet, path: Path) -> Sheet:
    kept = np.zeros(len(sheet.index), dtype=bool)
    for column in sheet.columns.values():
        if isinstance(column, Cells):
            kept |= np.array([value != "" for value in column.values])[column.codes]
        else:
            kept |= column.notna().to_numpy()
        if kept.all():
            return sheet
    if not kept.any():
        raise layout.no_rows(path)
    columns: dict[str, Cells | pd.Series] = {}
    for name, column in sheet.columns.items():
        if isinstance(column, Cells):
            codes, used = pd.factorize(column.codes[kept])
            columns[name] = Cells(codes, [column.values[code] for code in used.tolist()])
        else:
            columns[name] = column[kept]
    return replace(sheet, columns=columns, index=sheet.index[kept])


def _is_label(name: str, sheet: Sheet) -> bool:
    column = sheet.columns[name]
    if folded(name) == "area" or not isinstance(column, Cells):
        return folded(name) == "area"
    if any("." in str(value) or "," in str(value) for value in column.values):
        return False
    return any(_CODE.fullmatch(str(value)) for value in column.values)


def _place(sheet: Sheet, path: Path, name: str, text: str) -> str:
    codes, values = as_cells(sheet.columns[name])
    row = Cells(codes, [v if isinstance(v, str) else as_label(v) for v in values]).first_row(text)
    noun = LINE if sheet.index.name == LINE else "row"
    return cell(text, path, f"{noun} {sheet.index[row]}", name)


def _dates(
    sheet: Sheet,
    path: Path,
    labels: list[str],
    time: str | None,
    date_format: str | None,
    day_first: bool | None,
) -> dict[str, Cells]:
    """The columns that hold dates, respelled."""
    dates = {}
    for name, column in sheet.columns.items():
        is_time = name == time
        if name in labels or not (isinstance(column, Cells) or (is_time and column.dtype != "O")):
            continue
        codes, values = as_cells(column)
        if len(values) > 2 * limits.TIMES:
            continue
        texts = [as_label(value) or "" for value in values]
        place = partial(_place, sheet, path, name) if is_time else None
        if respelled := convert_dates(texts, date_format, day_first, place):
            dates[name] = Cells(codes, respelled)
    if date_format is not None and not dates:
        raise InputError(
            f"No column of {path} holds dates in the format {date_format!r}. "
            "Correct it, or name the column in time=."
        )
    return dates


def _table(
    sheet: Sheet,
    path: Path,
    labels: list[str],
    dates: dict[str, Cells],
    missing: dict[str, frozenset[str]],
    decimal: str | None,
) -> pd.DataFrame:
    columns = sheet.columns | dates
    readings = {
        name: Reading(column.values, missing[name])
        for name, column in columns.items()
        if isinstance(column, Cells) and name not in labels and name not in dates
    }
    mark = decimal or decimal_mark(readings, sheet, partial(_place, sheet, path))
    table = {}
    for name, column in columns.items():
        if not isinstance(column, Cells) and name not in labels:
            table[name] = _typed(column, missing[name], mark).set_axis(sheet.index)
            continue
        codes, values = as_cells(column)
        if name in readings:
            distinct = readings[name].converted(mark)
        else:
            distinct = np.array(list(map(as_label, values)), dtype=object)
        table[name] = pd.Series(distinct[codes], sheet.index, dtype=distinct.dtype, copy=False)
    return pd.DataFrame(table, copy=False)


def _typed(column: pd.Series, missing: frozenset[str], mark: str) -> pd.Series:
    """A column whose type the file states, without its marks of a missing value."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_categories(
            [c for c in column.cat.categories if as_label(c) in missing]
        )
    return pd.Series(without_codes(column, missing, mark))
