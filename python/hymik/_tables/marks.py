"""Marks such as "<5" that stand for a count between two bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import counted, folded, shown
from hymik._base.names import NUMBER, as_label
from hymik._base.notices import notice
from hymik._base.options import whole
from hymik._base.typing import Floats
from hymik._tables.columns import distinct

# The likelihood is a sum over the counts between the bounds.
_WIDEST = 1000
_LARGEST = 2**53
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-"))

Marks = dict[str, tuple[int, int]]


def how_to_declare(mark: str, low: int, high: int) -> str:
    flag = f"{mark}={low},{high}"
    return f"--suppressed={flag!r} (suppressed={{{mark!r}: ({low}, {high})}} in Python)"


def checked_marks(given: Any) -> Marks | None:
    """The keyword `suppressed`, with each mark as text. The mark of an empty cell is ""."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise InputError("suppressed takes each mark's bounds, such as {'<5': (0, 4)}.")
    marks: Marks = {}
    for mark, bounds in given.items():
        if not pd.api.types.is_list_like(bounds) or len(bounds := list(bounds)) != 2:
            raise InputError(
                f"suppressed gives {bounds!r} for {shown(mark)}. Give the least and the greatest "
                "count that it may stand for, such as (0, 4)."
            )
        low = whole(f"The lower bound of {shown(mark)}", bounds[0], 0)
        high = whole(f"The upper bound of {shown(mark)}", bounds[1], low)
        if high - low > _WIDEST or high > _LARGEST:
            raise InputError(
                f"The bounds of {shown(mark)} may be {_WIDEST:,} apart at most. To have a count "
                "that could be anything predicted, leave it empty."
            )
        if _essence(mark) in map(_essence, marks):
            raise InputError(f"suppressed has the mark {shown(mark)} twice. Keep one.")
        marks[as_label(mark) or ""] = low, high
    return marks or None


def read_marks(column: pd.Series, marks: Marks) -> tuple[pd.Series, Floats, Floats]:
    """The column with each mark's lower bound in its place, and each row's bounds, or NaN."""
    codes, values = distinct(column)
    known = {_essence(mark): bounds for mark, bounds in marks.items()}
    found = [*map(_essence, values), ""]
    lowest, highest = np.array([known.get(each, (np.nan, np.nan)) for each in found], float).T
    plain = np.where(np.isnan(lowest), np.array([*values, None], dtype=object), lowest)
    present = {found[code] for code in np.unique(codes)}
    unused = [mark for mark in marks if _essence(mark) not in present]
    if unused and "" in present - set(known):
        notice(
            f"Column {column.name!r} lacks the {counted('mark', unused)} of suppressed, but has "
            "empty cells, which are taken as unknown. If the mark was read as missing, read the "
            "table again and keep it."
        )
    _notice_shown_zeros(column, marks, present)
    return pd.Series(plain[codes], column.index, name=column.name), lowest[codes], highest[codes]


def _notice_shown_zeros(column: pd.Series, marks: Marks, present: set[str | float]) -> None:
    """Many publishers hide 1 to 4, and show the zeros."""
    least = min((each for each in present if isinstance(each, float) and each > 0), default=0)
    for mark, (low, high) in marks.items():
        if low == 0 < high < least and {0.0, _essence(mark)} <= present:
            notice(
                f"Column {column.name!r} shows its zeros, so {shown(mark)} probably does not stand "
                f"for one. If so, give {how_to_declare(mark, 1, high)}."
            )


def _essence(value: Any) -> str | float:
    """The same for "< 5" and "<5", for any dash, and for "999" and 999.0."""
    text = "".join(folded(as_label(value) or "").split()).translate(_DASHES)
    return float(text) if NUMBER.fullmatch(text) else text
