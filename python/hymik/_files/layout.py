"""Finding a table among its titles and footnotes, and what every format's reader returns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import option
from hymik._base.names import as_label
from hymik._base.notices import notice
from hymik._base.typing import Integers
from hymik._files.delimited import Record
from hymik._files.escaping import unescape
from hymik._files.notation import marks

SAMPLE = 100  # the header is among this many records
# From the header's names to the columns that are wanted, each with its position.
Chooser: TypeAlias = Callable[[list[str]], dict[str, int]]
_YEAR = re.compile(r"(1[89]|2[01])\d\d")


class Cells(NamedTuple):
    """A column as its few distinct values, so that each is examined only once."""

    codes: Integers
    values: list[Any]  # trimmed text, empty if missing; in a workbook also numbers

    @classmethod
    def of(cls, column: Any) -> "Cells":
        codes, values = pd.factorize(column)
        return cls.trimmed(codes, values.tolist())

    @classmethod
    def trimmed(cls, codes: Integers, values: list[Any]) -> "Cells":
        try:
            texts = list(map(str.strip, values))
            escaped = "'" in "".join(texts)
        except TypeError:  # there are numbers among them
            texts, escaped = [v.strip() if isinstance(v, str) else v for v in values], True
        if escaped:
            texts = [unescape(text) if isinstance(text, str) else text for text in texts]
        return cls(codes, texts)

    def first_row(self, value: Any) -> int:
        return int(np.argmax(self.codes == self.values.index(value)))


@dataclass(frozen=True)
class Sheet:
    """A file's table before its text is interpreted."""

    header: list[str]
    columns: dict[str, Cells | pd.Series]  # a Series where the file states a type
    index: pd.Index  # the rows, as the user would find them in the file
    implies_point: bool = False  # whether the format rules a decimal comma out, as a rule
    point: str | None = None  # a cell of a Series that proves a decimal point, for a message


def find_header(sample: Sequence[Record], line: int | None, source: object) -> int:
    """The position of the header among the first records."""
    if not sample:
        raise InputError(f"{source} is empty. Check that it is the right file.")
    if line is not None:
        if sample[0].line != line:
            raise InputError(f"{source}, line {line} is empty, so it cannot be the header.")
        return 0
    wide = [i for i, record in enumerate(sample) if len(_filled(record)) > 1]
    if not wide:
        raise InputError(
            f"{source} has only one column. Separate the columns by commas, semicolons or tabs, "
            f"or name the delimiter with {option('delimiter', ':')}."
        )
    # The header is no later than the first record that spans the table. R and pandas leave
    # the first column, of row names, without a name.
    late = wide[len(wide) // 2 :]
    use = Counter(position for i in late for position in _filled(sample[i]))
    spanned = {position for position, count in use.items() if 2 * count > len(late)} - {0}
    last = next((i for i in wide if spanned <= set(_filled(sample[i]))), wide[0])
    # It may also be a row of group names, with the real names between it and the numbers.
    below = [sample[i] for i in wide if i > last][:2]
    if sample[last].cells[0] == "" and [_likeness(each)[1] < 0 for each in below] == [False, True]:
        last = sample.index(below[0])
    return max((i for i in wide if i <= last), key=lambda i: (*_likeness(sample[i]), i))


def header_names(sample: Sequence[Record], start: int, source: object) -> list[str]:
    """The names in the header, with a notice if more than a title stands above it."""
    if any(len(_filled(record)) > 1 for record in sample[:start]):
        notice(
            f"{source}: line {sample[start].line} was taken as the header, and the lines above it "
            f"were skipped. To choose another, use {option('header_line', 1)}."
        )
    return names_in(sample[start])


def names_in(header: Record) -> list[str]:
    return [" ".join(unescape(str(cell)).split()) for cell in header.cells]


def as_cells(column: Cells | pd.Series) -> Cells:
    if isinstance(column, Cells):
        return column
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return Cells(codes, [as_label(value) or "" for value in values])


def no_rows(source: object) -> InputError:
    return InputError(f"{source} has a header but no rows. Check that it is the right file.")


def _filled(record: Record) -> list[int]:
    return [position for position, cell in enumerate(record.cells) if cell != ""]


def _likeness(record: Record) -> tuple[int, int]:
    """A header has many names and few numbers."""
    cells = [record.cells[position] for position in _filled(record)]
    names = sum(isinstance(cell, str) and not marks(cell) for cell in cells)
    years = [int(text) for text in map(str, cells) if _YEAR.fullmatch(text)]
    if len(years) > 1 and set(np.diff(years)) in ({1}, {-1}):  # those of a wide table
        names += len(years)
    return names, names - len(cells)
