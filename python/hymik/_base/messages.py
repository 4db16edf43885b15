"""The pieces that error messages share."""

from collections.abc import Iterable
from datetime import datetime
from difflib import get_close_matches
from typing import TYPE_CHECKING
from unicodedata import normalize

import numpy as np

from hymik._base.typing import Booleans

if TYPE_CHECKING:  # hymik.gmrf works without it
    import pandas as pd

# A table read from a file carries its line numbers in an index of this name.
LINE = "line"
_SHOWN = 5
_LONGEST = 60


def shown(label: object) -> str:
    """One label as a message shows it: text in quotes, so that stray spaces can be seen."""
    if isinstance(label, str):
        return repr(label[:_LONGEST] + ("..." if len(label) > _LONGEST else ""))
    if isinstance(label, tuple):
        return f"({', '.join(map(shown, label))})"
    if isinstance(label, datetime):
        return str(label).removesuffix(" 00:00:00")
    return str(label)


def listing(labels: Iterable[object], most: int = _SHOWN) -> str:
    """The first few labels, and how many there are if that is not all of them."""
    items = list(labels)
    first = ", ".join(map(shown, items[:most]))
    return first if len(items) <= most else f"{first}, ... ({len(items):,} in all)"


def counted(noun: str, labels: Iterable[object]) -> str:
    """A noun and its labels, such as "line 4" or "lines 4, 7"."""
    items = list(labels)
    return f"{noun}{'' if len(items) == 1 else 's'} {listing(items)}"


def rows(index: "pd.Index", where: Booleans) -> str:
    """The chosen rows, by the labels that the user knows them by."""
    chosen = index[np.flatnonzero(where)]
    chosen = chosen.unique() if index.name == LINE else chosen  # a wide table's lines repeat
    text = counted(LINE if index.name == LINE else "row", chosen[:_SHOWN])
    return text if len(chosen) <= _SHOWN else f"{text}, ... ({len(chosen):,} in all)"


def cell(text: str, path: object, row: str, column: str) -> str:
    return f"{shown(text)} ({path}, {row}, column {column!r})"


def option(keyword: str, example: object) -> str:
    """How to give an option, on the command line and in Python."""
    return f"--{keyword.replace('_', '-')} {example!r} ({keyword}= in Python)"


def folded(name: str) -> str:
    """A name without what tells one person's typing of it from another's."""
    return " ".join(normalize("NFKC", name).casefold().split())


def nearest(name: str, known: Iterable[str]) -> list[str]:
    """Up to three known names that resemble `name`, whatever their letter case."""
    plain = {folded(other): other for other in known}
    return [plain[match] for match in get_close_matches(folded(name), plain)]
