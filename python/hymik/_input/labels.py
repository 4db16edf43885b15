"""Area labels, which are always text."""

from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from hymik._errors import InputError
from hymik._input.columns import distinct
from hymik._input.messages import counted, listing, nearest, rows
from hymik._typing import Integers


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


def area_positions(column: pd.Series, areas: list[str]) -> Integers:
    """Each row's position among the graph's areas."""
    codes, values = distinct(column)
    labels = [as_label(value) for value in values]
    if None in labels or codes.min() < 0:
        missing = np.array([*(label is None for label in labels), True])[codes]
        raise InputError(
            f"The area column {column.name!r} is missing in {rows(column.index, missing)}. "
            "Fill in the label or remove those rows. If an area is called NA, "
            "pandas.read_csv needs keep_default_na=False to keep it."
        )
    place = {area: position for position, area in enumerate(areas)}
    positions = np.array([place.get(str(label), -1) for label in labels], dtype=np.int64)
    if positions.min() < 0:
        unknown = [str(label) for label in labels if label not in place]
        raise InputError(
            f"The graph lacks {counted('area', unknown)} of column {column.name!r} "
            f"({rows(column.index, positions[codes] < 0)}). {_remedy(unknown[0], areas)}"
        )
    return positions[codes]


def _remedy(label: str, areas: list[str]) -> str:
    padded = [area for area in areas if area.lstrip("0") == label.lstrip("0")]
    if padded:
        return (
            f"The graph has {padded[0]!r} for {label!r}, so one side has lost its leading zeros: "
            "read and save the labels as text (dtype=str in pandas.read_csv)."
        )
    near = nearest(label, areas)
    hint = f"Nearest to {label!r}: {listing(near)}" if near else f"It has {listing(areas)}"
    return f"{hint}. Correct the labels, add the areas to the graph, or remove those rows."
