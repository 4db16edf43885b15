"""Turning a file's columns of text into numbers, with one decimal mark for the whole file."""

from pathlib import Path

import numpy as np
import pandas as pd

from hymik._errors import InputError
from hymik._input.columns import distinct
from hymik._input.notation import MISSING, marks, value

_PLAINLY = (
    "Write numbers with a decimal point and no thousands separator, in a comma-separated file."
)
_TRUTH = {"true": True, "false": False}


def convert_numbers(table: pd.DataFrame, names: list[str], delimiter: str, path: Path) -> None:
    """Convert those of the named columns that hold numbers, and mark their missing values."""
    columns = {name: distinct(table[name]) for name in names}
    readings = {name: {text: marks(text) for text in texts} for name, (_, texts) in columns.items()}
    # A column of categories says nothing about the file's numbers.
    numeric = {name: each for name, each in readings.items() if _mostly_numbers(each)}
    mark = _decimal_mark(table, numeric, delimiter, path)
    for name, (codes, texts) in columns.items():
        cells = [
            _cell(text, mark, name in numeric and mark in numeric[name][text]) for text in texts
        ]
        if all(isinstance(cell, float) for cell in cells):
            floats = np.array(cells)
            whole = (np.abs(floats) < 2**53).all() and (floats % 1 == 0).all()
            table[name] = (floats.astype(np.int64) if whole else floats)[codes]
        elif all(text.lower() in _TRUTH for text in texts):
            table[name] = np.array([_TRUTH[text.lower()] for text in texts])[codes]
        else:
            # What is no number stays as it was written, for the check that will name it.
            kept = [_as_text(text, cell) for text, cell in zip(texts, cells, strict=True)]
            table[name] = np.array(kept, dtype=object)[codes]


def _mostly_numbers(readings: dict[str, frozenset[str]]) -> bool:
    present = [bool(each) for text, each in readings.items() if text.lower() not in MISSING]
    return 2 * sum(present) >= len(present)


def _cell(text: str, mark: str, is_number: bool) -> float | str:
    if is_number:
        return value(text, mark)
    return np.nan if text.lower() in MISSING else text


def _as_text(text: str, cell: float | str) -> str | None:
    if isinstance(cell, str) or text.isdigit():
        return text
    return None if np.isnan(cell) else repr(cell)


def _decimal_mark(
    table: pd.DataFrame, readings: dict[str, dict[str, frozenset[str]]], delimiter: str, path: Path
) -> str:
    """The mark that some number proves, as 0,25 does, or else the only one that is plausible."""

    def place(name: str, text: str) -> str:
        return f"{text!r} (line {(table[name] == text).idxmax()}, column {name!r})"

    # Where semicolons are the delimiter, 1.234 is as likely to be above a thousand as near one.
    doubtful = ",." if delimiter == ";" else ","
    proofs: dict[str, tuple[str, str]] = {}
    doubt = None
    for name, column in readings.items():
        for text, possible in column.items():
            if len(possible) == 1:
                proofs.setdefault(min(possible), (name, text))
            elif possible and doubt is None and any(mark in text for mark in doubtful):
                doubt = (name, text)
    if len(proofs) > 1:
        raise InputError(
            f"{path} has a decimal point in {place(*proofs['.'])} "
            f"but a decimal comma in {place(*proofs[','])}. {_PLAINLY}"
        )
    if not proofs and doubt is not None:
        raise InputError(
            f"{path} has {place(*doubt)}, and nothing in it shows whether that is a decimal mark "
            f"or a thousands separator. {_PLAINLY}"
        )
    return next(iter(proofs), ".")
