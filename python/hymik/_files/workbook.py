"""A sheet of an xlsx workbook as columns.

openpyxl streams the rows. The faster calamine allocates the rectangle around all cells, and
aborts the interpreter on a stray cell in a far corner.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._base.messages import LINE, counted, listing, option
from hymik._files import footnotes, layout
from hymik._files.dates import iso
from hymik._files.delimited import Record
from hymik._files.file_bytes import archive, damage_reported, opened
from hymik._files.layout import Cells, Chooser, Sheet

_EXCEL_ROWS = 1 << 20
_ROOT = "_rels/.rels"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def read_workbook(path: Path, choose: Chooser, name: str | None, header: int | None) -> Sheet:
    with archive(path) as content:
        if not any(member.startswith("xl/") for member in content.namelist()):
            raise InputError(
                f"{path} is a zip archive but not an xlsx workbook. "
                "Unpack it, or save the table as xlsx or CSV."
            )
    doubts: set[tuple[int, int]] = set()
    with _book(path, values=True) as book:
        sheet = _named(book, name, path) if name is not None else _only(book, choose, header, path)
        source = f"{path}, sheet {sheet.title!r}"
        rows = list(_records(sheet, header, source, doubts))
    start = layout.find_header(rows[: layout.SAMPLE], header, source)
    names = layout.header_names(rows, start, source)
    body = rows[start + 1 :]
    notes = footnotes.count_footnotes(body[: layout.SAMPLE], body[-footnotes.MOST :], names, source)
    body = body[: len(body) - notes]
    if not body:
        raise layout.no_rows(source)
    chosen = choose(names)
    positions = set(chosen.values())
    if doubts := {cell for cell in doubts if cell[1] in positions}:
        _check_formulas(path, sheet.title, doubts, source)
    columns: dict[str, Cells | pd.Series] = {
        name: Cells.of(np.array([row[i] if i < len(row) else "" for _, row in body], dtype=object))
        for name, i in chosen.items()
    }
    return Sheet(names, columns, pd.Index([line for line, _ in body], name=LINE))


@contextmanager
def _book(path: Path, values: bool) -> Iterator[Any]:
    openpyxl = require("openpyxl", "files")
    # From an open file, because openpyxl would judge a path by its suffix.
    with opened(path) as file, damage_reported(path, "workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        options = {"read_only": True, "data_only": values, "keep_links": False}
        with closing(openpyxl.load_workbook(_transitional(file), **options)) as book:
            yield book


def _transitional(file: IO[bytes]) -> IO[bytes]:
    """The file, or a copy of a strict Open XML one under the namespaces that openpyxl knows."""
    with zipfile.ZipFile(file) as content:
        if _ROOT not in content.namelist() or not _STRICT.search(content.read(_ROOT)):
            return file
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as usual:
            for name in dict.fromkeys(content.namelist()):
                usual.writestr(name, _STRICT.sub(_USUAL, content.read(name)))
    return copy


def _named(book: Any, name: str, path: Path) -> Any:
    for sheet in book.worksheets:
        if sheet.title.strip().casefold() == str(name).strip().casefold():
            return sheet
    raise InputError(f"{path} has no sheet {name!r}. Choose from {listing(book.sheetnames)}.")


def _only(book: Any, choose: Chooser, header: int | None, path: Path) -> Any:
    """The one visible sheet that holds a table with the wanted columns."""
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        return visible[0]
    tables, fitting = [], []
    for sheet in visible:
        try:
            sample = list(islice(_records(sheet, header, path, set()), layout.SAMPLE))
            start = layout.find_header(sample, header, path)
            if start + 1 < len(sample):
                tables.append(sheet)
                choose(layout.names_in(sample[start]))
                fitting.append(sheet)
        except InputError:
            continue
    candidates = fitting or tables or visible
    if len(candidates) == 1:
        return candidates[0]
    titles = [sheet.title for sheet in candidates or book.worksheets]
    raise InputError(
        f"{path} has the sheets {listing(titles)}. Choose one with {option('sheet', titles[0])}."
    )


def _rows(sheet: Any, source: object) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # the stated ones may be wrong, which would cut rows off
    values = 0
    for line, row in enumerate(sheet.iter_rows(), start=1):
        values += len(row)
        if line > _EXCEL_ROWS or values > limits.WORKBOOK_VALUES:
            raise InputError(
                f"{source} spans more than the limit of {_EXCEL_ROWS:,} rows or "
                f"{limits.WORKBOOK_VALUES:,} cells. Save the table alone, or as CSV."
            )
        yield line, row


def _records(
    sheet: Any, header: int | None, source: object, doubts: set[tuple[int, int]]
) -> Iterator[Record]:
    """`doubts` receives the line and position of each cell that is stored without a value."""
    for line, row in _rows(sheet, source):
        stored = [(i, cell) for i, cell in enumerate(row) if hasattr(cell, "row")]
        filled = {i: _value(cell.value) for i, cell in stored if cell.value is not None}
        filled = {i: value for i, value in filled.items() if value != ""}
        if filled and line >= (header or 1):
            doubts.update((line, i) for i, c in stored if c.value is None and c.data_type == "n")
            yield Record(line, [filled.get(i, "") for i in range(max(filled) + 1)])


def _value(value: Any) -> Any:
    if isinstance(value, date):
        return iso(value)
    return value if type(value) in (int, float) else str(value).strip()


def _check_formulas(path: Path, title: str, doubts: set[tuple[int, int]], source: str) -> None:
    """A formula that no spreadsheet has computed would otherwise pass for a missing value."""
    with _book(path, values=False) as book:
        cells = [
            cell.coordinate
            for line, row in _rows(book[title], source)
            for i, cell in enumerate(row)
            if cell.data_type == "f" and (line, i) in doubts
        ]
    if cells:
        raise InputError(
            f"{source} has a formula without a stored result in {counted('cell', cells)}. "
            "Open the workbook in a spreadsheet and save it again."
        )
