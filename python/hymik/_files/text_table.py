"""Delimited text as columns.

pandas splits the cells, because it is fast, but it pads short rows and forgets lines. So the
records are first measured here, and it gets only those of the right width.
"""

import csv
import io
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import LINE, cell, counted
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Integers
from hymik._files import footnotes, layout
from hymik._files.delimited import Record, find_delimiter, has_row_names, records
from hymik._files.layout import Cells, Chooser, Sheet
from hymik._files.notation import marks, value
from hymik._files.text import read_utf8

_NEWLINE, _QUOTE = b'\n"'
# pandas rounds correctly from 3.1 on, and before that only when asked.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


class _Rows(NamedTuple):
    text: bytes
    offsets: Integers  # row i is text[offsets[i]:offsets[i + 1]]
    lines: Integers
    widths: Integers

    def part(self, start: int, stop: int) -> bytes:
        return self.text[self.offsets[start] : self.offsets[stop]]


def read_delimited(
    path: Path,
    choose: Chooser,
    encoding: str | None,
    delimiter: str | None,
    header: int | None,
    may_be_decimal: Callable[[str, list[str]], bool],
) -> Sheet:
    """`may_be_decimal` tells, from its name and the header, whether a column can be floats."""
    text = read_utf8(path, encoding, limits.BYTES)
    text = _from_line(text if text.endswith(b"\n") else text + b"\n", header or 1, path)
    text, delimiter = find_delimiter(text, delimiter)
    sample = list(islice(records(text, delimiter, path), layout.SAMPLE))
    start = layout.find_header(sample, header, path)
    names = layout.header_names(sample, start, path)
    body = sample[start + 1 :]
    body = body[1:] if body and footnotes.is_rule(body[0]) else body
    if not body:
        raise layout.no_rows(path)
    if has_row_names(text, delimiter, sample[start], body):
        names.insert(0, "")
    chosen = choose(names)
    implies_point = delimiter in ", "

    if delimiter == " " or not _quotes_pair_up(text, delimiter):
        rows, delimiter = _rewritten(text, delimiter, path), ","
    else:
        rows = _measured(text, delimiter)
    kept = (rows.lines >= body[0].line) & (np.diff(rows.offsets) > 1)
    tail = _tail(rows, kept, delimiter, path)
    if notes := footnotes.count_footnotes(body, tail, names, path):
        kept &= rows.lines < tail[-notes].line
    named = max(position for position, name in enumerate(names, start=1) if name)
    # Delimiters at the ends of lines are harmless as long as every row has them.
    usual = Counter(len(cells) for _, cells in body if len(cells) >= named)
    width = usual.most_common(1)[0][0] if usual else named
    limits.check_table(path, int(kept.sum()), width)
    odd = np.flatnonzero(kept & (rows.widths != width))
    blank = b' \t\n"' + delimiter.encode()
    if ragged := [int(rows.lines[i]) for i in odd.tolist() if rows.part(i, i + 1).strip(blank)]:
        raise _slipped(path, ragged, "more or fewer cells", named, sample[start].line)
    kept[odd] = False
    if not kept.any():
        raise layout.no_rows(path)

    lines = rows.lines[kept]
    proofs = {
        name: proof
        for name, position in chosen.items()
        if may_be_decimal(name, names) and (proof := _point(body, position))
    }
    floats = {chosen[name] for name in proofs} - {chosen[n] for n in chosen if n not in proofs}
    split = partial(_split, rows, kept, delimiter, width, {*chosen.values(), *range(named, width)})
    try:
        cells = split(floats)
    except ValueError:  # further down is something else, which needs the closer look
        cells, floats = split(set()), set()
    for position in range(named, width):
        codes, values = cells[position]
        if used := lines[np.array(list(map(bool, values)))[codes]].tolist():
            if position >= len(names):
                raise _slipped(path, used, "more cells", named, sample[start].line)
            notice(f"{path}: column {position + 1} has no name, and was skipped.")
    columns = {name: cells[position] for name, position in chosen.items()}
    point = next(
        (
            cell(proof.cells[0], path, f"line {proof.line}", name)
            for name, proof in proofs.items()
            if chosen[name] in floats
        ),
        None,
    )
    return Sheet(names, columns, pd.Index(lines, name=LINE), implies_point, point)


def _from_line(text: bytes, first: int, path: Path) -> bytes:
    """The text with the lines before `first` emptied, once its lines are within the limits."""
    limits.check_table(path, text.count(b"\n") - 1, 1)
    start = 0
    while len(text) - start > limits.LINE_BYTES:
        start = text.rfind(b"\n", start, start + limits.LINE_BYTES) + 1
        if not start:
            raise InputError(
                f"{path} has a line longer than the limit of 1 MiB. Check that it is a table."
            )
    if first == 1:
        return text
    *above, rest = text.split(b"\n", first - 1)
    return b"\n" * len(above) + rest


def _quotes_pair_up(text: bytes, delimiter: str) -> bool:
    """Whether quotation marks only enclose whole cells, so that counting them finds the cells."""
    if b'"' not in text:
        return True
    content = np.frombuffer(text, dtype=np.uint8)
    quotes = np.flatnonzero(content == _QUOTE)
    allowed = np.zeros(256, dtype=bool)
    allowed[[_NEWLINE, _QUOTE, ord(delimiter)]] = True
    # Before the first byte, the index wraps round to the final newline.
    before, after = content[quotes[::2] - 1], content[quotes[1::2] + 1]
    return len(quotes) % 2 == 0 and bool(allowed[before].all() and allowed[after].all())


def _measured(text: bytes, delimiter: str) -> _Rows:
    others = bytes(set(range(256)) - {_NEWLINE, _QUOTE, ord(delimiter)})
    skeleton = np.frombuffer(text.translate(None, others), dtype=np.uint8)
    ends = np.flatnonzero(np.frombuffer(text, dtype=np.uint8) == _NEWLINE)
    last_lines = np.arange(len(ends))
    if b'"' in text:
        quotes = skeleton == _QUOTE
        outside = ~(np.logical_xor.accumulate(quotes) | quotes)
        last_lines = np.flatnonzero(outside[skeleton == _NEWLINE])
        skeleton = skeleton[outside]
    return _Rows(
        text,
        offsets=np.append(0, ends[last_lines] + 1),
        lines=np.append(1, last_lines[:-1] + 2),
        widths=np.diff(np.flatnonzero(skeleton == _NEWLINE), prepend=-1),
    )


def _rewritten(text: bytes, delimiter: str, path: Path) -> _Rows:
    """The slow way, for spaces as delimiters and for stray or padded quotation marks."""
    plain, lines = io.StringIO(), []
    writer = csv.writer(plain, lineterminator="\n")
    for line, cells in records(text, delimiter, path):
        writer.writerow(cells)
        lines.append(line)
    return _measured(plain.getvalue().encode(), ",")._replace(lines=np.array(lines))


def _tail(rows: _Rows, kept: Booleans, delimiter: str, path: Path) -> list[Record]:
    return [
        record
        for i in np.flatnonzero(kept)[-footnotes.MOST :].tolist()
        for record in records(rows.part(i, i + 1), delimiter, path, int(rows.lines[i]))
    ]


def _point(sample: list[Record], position: int) -> Record | None:
    """A fraction in the column that proves a decimal point, as 0.25 does, with its line."""
    for line, cells in sample:
        text = cells[position] if position < len(cells) else ""
        if marks(text) == {"."} and value(text, ".") % 1 > 0:
            return Record(line, [text])
    return None


def _split(
    rows: _Rows, kept: Booleans, delimiter: str, width: int, positions: set[int], floats: set[int]
) -> dict[int, Any]:
    """`Cells` for each position, but a Series for `floats`, which rarely repeat a value."""
    runs = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    absent: Any = {i: ["", "NA"] for i in floats}
    table = pd.read_csv(
        io.BytesIO(b"".join(rows.part(start, stop) for start, stop in runs.tolist())),
        sep=delimiter,
        header=None,
        names=range(width),
        usecols=sorted(positions),
        dtype={i: np.float64 if i in floats else object for i in positions},
        keep_default_na=False,
        na_values=absent,
        skip_blank_lines=False,
        **_EXACT,
    )
    return {i: table[i] if i in floats else Cells.of(table[i].to_numpy()) for i in positions}


def _slipped(path: Path, lines: list[int], fault: str, named: int, header: int) -> InputError:
    return InputError(
        f"{path}, {counted('line', lines)}: {fault} than the {named} columns that line "
        f"{header} names. Give each row one cell for each column, put quotation marks "
        "around values that hold the delimiter (such as a decimal comma), and remove notes."
    )
