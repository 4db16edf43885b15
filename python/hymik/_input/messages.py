"""The pieces that error messages share."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from hymik._typing import Booleans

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
    if isinstance(label, pd.Timestamp):
        return str(label).removesuffix(" 00:00:00")
    return str(label)


def listing(labels: Iterable[object]) -> str:
    """The first few labels, and how many there are if that is not all of them."""
    items = list(labels)
    first = ", ".join(map(shown, items[:_SHOWN]))
    return first if len(items) <= _SHOWN else f"{first}, ... ({len(items):,} in all)"


def counted(noun: str, labels: Iterable[object]) -> str:
    """A noun and its labels, such as "line 4" or "lines 4, 7"."""
    items = list(labels)
    return f"{noun}{'' if len(items) == 1 else 's'} {listing(items)}"


def rows(index: pd.Index, where: Booleans) -> str:
    """The chosen rows, by the labels that the user knows them by."""
    return counted(LINE if index.name == LINE else "row", index[np.flatnonzero(where)])


def nearest(name: str, known: Iterable[str]) -> list[str]:
    """Up to three known names that resemble `name`, whatever their letter case."""
    folded = {other.strip().casefold(): other for other in known}
    return [folded[match] for match in get_close_matches(name.strip().casefold(), folded)]
