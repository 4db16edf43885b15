"""Column names and labels, as people spell them."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import folded, listing, nearest

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def position_of(name: Any, names: Sequence[Any], subject: str, given: str = "") -> int:
    """Where the name stands: as it is spelled, or else in another letter case or spacing."""
    found = [i for i, other in enumerate(names) if other == name]
    found = found or [i for i, other in enumerate(names) if folded(str(other)) == folded(str(name))]
    if len(found) > 1:
        raise InputError(f"{subject} column {name!r} more than once. Rename or remove the copies.")
    if not found:
        known = [str(other) for other in names if other != ""]
        near = nearest(str(name), known)
        hint = f"Did you mean {listing(near)}?" if near else f"Choose from {listing(known, 30)}."
        raise InputError(f"{subject} no column {name!r}{given}. {hint}")
    return found[0]


def has_column(names: Iterable[Any], name: str) -> bool:
    return folded(name) in (folded(str(other)) for other in names)


def as_label(value: Any) -> str | None:
    """The text of a label, the same for 1, 1.0 and "1"; None if it is missing or blank."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        return str(value) if value.strip() else None
    if pd.isna(value) is True:
        return None
    if isinstance(value, float | np.floating | Decimal) and float(value).is_integer():
        return str(int(value))
    return str(value)
