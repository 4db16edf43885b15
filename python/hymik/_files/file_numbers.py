"""Turning a file's columns of text into numbers, with one decimal mark for the whole file."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hymik._base.errors import InputError
from hymik._base.messages import option
from hymik._base.names import as_label
from hymik._base.notices import notice
from hymik._base.typing import Floats
from hymik._files.layout import Sheet
from hymik._files.notation import MISSING, marks, value

_TRUTH = {"true": True, "false": False}
_PLAIN = b"0123456789.,eE+-"
# What stands for a count that is withheld, and says nothing against a column of numbers.
_MARK = re.compile(r"[<\u2264]=? ?[0-9]+|\W+")
_SETTLE = f"{option('decimal', ',')} or with '.'"


class Reading:
    """A column's distinct values, and what they show about how the file writes numbers."""

    def __init__(self, values: list[Any], missing: Collection[str]) -> None:
        self._values, self._missing = values, missing
        self._places: Any = slice(None)  # of the texts among the values
        self._texts = values
        self._plain = None if missing else _plain(values)
        if self._plain is None:
            self._places = [i for i, each in enumerate(values) if self._is_text(each)]
            self._texts = [values[i] for i in self._places]
            self._plain = _plain(self._texts)
        self._marks = {} if self._plain else {text: marks(text) for text in self._texts}
        words = sum(not (each or _MARK.fullmatch(text)) for text, each in self._marks.items())
        typed = 0 if self._texts is values else sum(not isinstance(v, str) for v in values)
        self.is_numeric = 2 * words <= len(self._texts) + typed

    def evidence(self) -> tuple[dict[str, str], str | None]:
        """A text that proves each mark, as 0,25 does, and one that leaves it open, as 1,234."""
        proofs: dict[str, str] = {}
        doubt = None
        for text in self._texts if self.is_numeric else ():
            if "." in text or "," in text:
                possible = marks(text) if self._plain else self._marks[text]
                if len(possible) == 1:
                    proofs.setdefault(min(possible), text)
                    if self._plain:  # it has only this mark
                        break
                elif possible:
                    doubt = doubt or text
        return proofs, doubt

    def converted(self, mark: str) -> NDArray[Any]:
        """Numbers, truth values, or else text for the check that will name what is no number."""
        cells: Any
        if self._plain and self._plain[0] in ("", mark) and self._texts is self._values:
            return _narrowed(without_codes(self._plain[1], self._missing, mark))
        if self._plain and self._plain[0] in ("", mark):
            cells = np.array([np.nan if isinstance(v, str) else v for v in self._values], float)
            cells[self._places] = self._plain[1]
            return _narrowed(without_codes(cells, self._missing, mark))
        if self.is_numeric:
            codes = set(_codes(self._missing, mark))
            cells = [self._cell(each, mark) for each in self._values]
            cells = [np.nan if cell in codes else cell for cell in cells]
            if not any(isinstance(cell, str) for cell in cells):
                return _narrowed(np.array(cells, dtype=np.float64))
            return np.array(list(map(_as_text, self._values, cells)), dtype=object)
        if all(str(each).lower() in _TRUTH for each in self._values):
            return np.array([_TRUTH[each.lower()] for each in self._values])
        # Among words, NA may be Namibia.
        texts = [as_label(each) for each in self._values]
        return np.array([None if text in self._missing else text for text in texts], dtype=object)

    def _is_text(self, each: Any) -> bool:
        return isinstance(each, str) and each.lower() not in MISSING and each not in self._missing

    def _cell(self, each: Any, mark: str) -> float | str:
        if not self._is_text(each):
            return np.nan if isinstance(each, str) else each
        return value(each, mark) if mark in (self._marks.get(each) or marks(each)) else each


def without_codes(values: Any, missing: Collection[str], mark: str) -> Any:
    """The array or Series, with NaN for each number that is named as missing, as 999 may be."""
    codes = _codes(missing, mark)
    if values.dtype.kind == "f":
        codes = np.array(codes).astype(values.dtype).tolist()  # -99.9 differs in single precision
    if values.dtype.kind not in "iuf" or not (coded := np.isin(values, codes)).any():
        return values
    return np.where(coded, np.nan, values)


def decimal_mark(
    readings: dict[str, Reading], sheet: Sheet, place: Callable[[str, str], str]
) -> str:
    """The mark that some number proves, or else the one that the format implies."""
    proofs: dict[str, tuple[str, str]] = {}
    doubts: list[tuple[str, str]] = []
    for name, reading in readings.items():
        proved, doubt = reading.evidence()
        proofs = {mark: (name, text) for mark, text in proved.items()} | proofs
        if doubt is not None and ("," in doubt or not sheet.implies_point):
            doubts.append((name, doubt))
    pointed = sheet.point is not None or "." in proofs
    if pointed and "," in proofs:
        raise InputError(
            f"{sheet.point or place(*proofs['.'])} has a decimal point, but "
            f"{place(*proofs[','])} has a decimal comma. Write all numbers in one way."
        )
    if doubts and not (pointed or proofs):
        if not sheet.implies_point:
            raise InputError(
                f"{place(*doubts[0])} is ambiguous: no other number shows whether that is a "
                f"decimal mark or a thousands separator. Name the decimal mark with {_SETTLE}."
            )
        notice(
            f"{place(*doubts[0])} and its like were read as thousands. "
            f"If that is a decimal comma, use {option('decimal', ',')}."
        )
    return next(iter(proofs), ".")


def _codes(missing: Collection[str], mark: str) -> list[float]:
    ways = {text: marks(text) for text in missing}
    return [value(text, mark if mark in each else min(each)) for text, each in ways.items() if each]


def _plain(texts: list[Any]) -> tuple[str, Floats] | None:
    """The short cut for ungrouped numbers: the only mark in them, if any, and their values."""
    try:
        joined = "".join(texts)
        if joined.encode().translate(None, _PLAIN) or ("." in joined and "," in joined):
            return None
        mark = "." if "." in joined else "," if "," in joined else ""
        pointed = (text.replace(",", ".") for text in texts) if mark == "," else texts
        return mark, np.fromiter(map(float, pointed), np.float64, len(texts))
    except (TypeError, ValueError):
        return None


def _narrowed(floats: Floats) -> NDArray[Any]:
    whole = (np.abs(floats) < 2**53).all() and (np.floor(floats) == floats).all()
    return floats.astype(np.int64) if whole else floats


def _as_text(written: Any, cell: float | str) -> str | None:
    if isinstance(cell, str) or (str(written).isdigit() and not np.isnan(cell)):
        return str(written)
    return as_label(cell)
