"""Reading a table of counts from a CSV or TSV file."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from hymik._errors import InputError
from hymik._input.delimited import Record, split
from hymik._input.file_numbers import convert_numbers
from hymik._input.messages import LINE, counted
from hymik._input.text import read_text


def read_table(path: Path, numeric: Callable[[str], bool]) -> pd.DataFrame:
    """The file's rows, indexed by their line numbers.

    A column becomes numbers only if `numeric` accepts its name, so that labels stay as they
    were written and an oddity in a column that nobody uses does no harm.
    """
    records, delimiter = split(read_text(path), path)
    header, body = _header_and_body(records, path)
    _check_widths(header, body, path)
    columns = zip(*(cells for _, cells in body), strict=True)
    table = pd.DataFrame(
        {name: list(cells) for name, cells in zip(header.cells, columns, strict=False) if name},
        index=pd.Index([line for line, _ in body], name=LINE),
        dtype=object,
    )
    convert_numbers(table, [name for name in table.columns if numeric(name)], delimiter, path)
    return table


def _header_and_body(records: list[Record], path: Path) -> tuple[Record, list[Record]]:
    # A line with a single cell above the header is a title.
    start = next((i for i, (_, cells) in enumerate(records) if sum(map(bool, cells)) > 1), None)
    if start is None:
        raise InputError(
            f"{path} has only one column. Separate the columns by commas, semicolons or tabs."
        )
    header, body = records[start], records[start + 1 :]
    if repeated := [name for name, count in Counter(header.cells).items() if name and count > 1]:
        raise InputError(
            f"{path}, line {header.line}: the header has {counted('column', repeated)} more than "
            "once. The table must start with a line that gives each column a name of its own."
        )
    if not body:
        raise InputError(f"{path} has a header but no rows. Check that it is the right file.")
    return header, body


def _check_widths(header: Record, body: list[Record], path: Path) -> None:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    named = max(position for position, name in enumerate(header.cells, start=1) if name)
    # Delimiters at the ends of lines are harmless as long as every row has them.
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    width = max(named, usual)
    if spilled := [line for line, cells in body if any(cells[named:])]:
        ragged, fault = spilled, "more cells"
    else:
        ragged, fault = [line for line, cells in body if len(cells) != width], "more or fewer cells"
    if ragged:
        raise InputError(
            f"{path}, {counted('line', ragged)}: {fault} than the {named} columns that line "
            f"{header.line} names. Give each row one cell for each column, put quotation marks "
            "around values that hold the delimiter (such as a decimal comma), and remove notes."
        )
