"""Splitting delimited text into records that remember their lines."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hymik._errors import InputError
from hymik._input.escaping import unescape

# On a tie the earlier one wins, since commas are the likeliest to stand inside a value.
_DELIMITERS = "\t;|,"
_DECLARATION = re.compile(r'"?sep=(.)"?(?=\n)')
_SAMPLE = 50


class Record(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, path: Path) -> tuple[list[Record], str]:
    """The records that are not empty, with trimmed cells, and the delimiter between cells."""
    if declared := _DECLARATION.match(text):  # Excel's own first line
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _detect(text)
    if delimiter == " ":
        text = re.sub(r"(?m)[^\S\n]+$", "", text)
    try:
        records = _records(text, delimiter, path)
    except InputError:
        # The csv module's strict mode also refuses harmless spaces after a closing quote.
        records = _records(re.sub(r'(?m)" +(?=[\t;|,]|$)', '"', text), delimiter, path)
    if not records:
        raise InputError(f"{path} is empty. Check that it is the right file.")
    return records, delimiter


def _detect(text: str) -> str:
    """The delimiter that gives the most of the first lines one width; a space if none does."""
    lines = [line[:100_000] for line in islice(filter(str.strip, io.StringIO(text)), _SAMPLE)]
    best, most = " ", 0
    for delimiter in _DELIMITERS:
        rows = (next(csv.reader([line], delimiter=delimiter)) for line in lines)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if (agreeing := max(widths.values(), default=0)) > most:
            best, most = delimiter, agreeing
    return best


def _records(text: str, delimiter: str, path: Path) -> list[Record]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    escaped = "'" in text
    records, line = [], 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if any(cells):
                records.append(Record(line, list(map(unescape, cells)) if escaped else cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: the row cannot be split into cells ({error}). "
            "Close its quotation marks, and double any that stand inside a value."
        ) from None
    return records
