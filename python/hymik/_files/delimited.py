"""Splitting delimited text into records that remember their lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hymik._base.errors import InputError
from hymik._files.escaping import unescape

# On a tie the earlier one wins, since commas are the likeliest to stand inside a value.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(rb'"?sep=([\t -!#-~])"?(?=\n)')
_SAMPLE = 50


class Record(NamedTuple):
    line: int
    cells: list[Any]  # trimmed text, and in a workbook also numbers


def find_delimiter(text: bytes, given: str | None = None) -> tuple[bytes, str]:
    """The text without Excel's line that declares a delimiter, and the delimiter."""
    if declared := _DECLARATION.match(text):
        return text[declared.end() :], given or declared[1].decode()
    return text, given or _detect(text)


def records(text: bytes, delimiter: str, path: Path, line: int = 1) -> Iterator[Record]:
    """The records that are not empty, with trimmed cells; the text starts at `line`."""
    # The csv module's strict mode also refuses harmless spaces after a closing quote.
    mark = re.escape(delimiter)
    padding = re.compile(r"(?<=\S)[^\S\n]+$" if delimiter == " " else rf'(?<=") +(?={mark}|$)')
    lines = (padding.sub("", each) for each in _lines(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    before = line - 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if any(cells):
                yield Record(line, cells)
            line = before + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: the row cannot be split into cells ({error}). "
            "Close its quotation marks, and double any that stand inside a value."
        ) from None


def split(text: bytes, path: Path) -> list[Record]:
    """All the records of a small file, with their labels as they were before escaping."""
    text, delimiter = find_delimiter(text)
    found = list(records(text, delimiter, path))
    if not found:
        raise InputError(f"{path} is empty. Check that it is the right file.")
    if has_row_names(text, delimiter, found[0], found[1:]):
        found[0].cells.insert(0, "")
    if b"'" in text:
        return [Record(line, list(map(unescape, cells))) for line, cells in found]
    return found


def has_row_names(text: bytes, delimiter: str, header: Record, body: list[Record]) -> bool:
    """Whether each row starts with a name that has no heading, as in R's write.table.

    A row with one cell too many may also have a decimal comma or a remark. So the names must be
    rising numbers or in quotation marks; between commas, numbers in quotation marks.
    """
    rows = [record for record in body if len(record.cells) >= max(len(header.cells), 2)]
    if not rows or any(len(cells) != len(header.cells) + 1 for _, cells in rows):
        return False
    names = [cells[0] for _, cells in rows]
    if len(set(names)) < len(names) or not any(cells[-1] for _, cells in rows):
        return False
    lines = list(islice(_lines(text), rows[0].line))
    quoted = all(lines[record.line - 1].startswith('"') for record in (header, rows[0]))
    numbers = [int(name) for name in names if re.fullmatch("[0-9]{1,9}", name)]
    numbered = len(numbers) == len(names)
    if delimiter == ",":
        return quoted and numbered
    return quoted or (numbered and numbers == sorted(numbers))


def _lines(text: bytes) -> Iterator[str]:
    return map(bytes.decode, io.BytesIO(text))


def _detect(text: bytes) -> str:
    """The delimiter that gives the most of the first lines one width; a space if none does."""
    lines = [line[:100_000] for line in islice(filter(str.strip, _lines(text)), _SAMPLE)]
    best, most = " ", 0
    for delimiter in _DELIMITERS:
        rows = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if (agreeing := max(widths.values(), default=0)) > most:
            best, most = delimiter, agreeing
    return best
