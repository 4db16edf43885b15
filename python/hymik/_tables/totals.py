"""Recognising totals among the rows, which would count every case twice."""

import re

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import rows
from hymik._base.typing import Floats, Integers

_TOTAL = re.compile(
    r"\W*((grand |sub-?)?tota(l|ls|le|les|al|lt)\b.*|sum|summe|(ins)?gesamt|i alt|all( areas)?)\W*",
    re.IGNORECASE,
)
# Chance gives a whole ratio in a cell half the time at most, and far less with these counts.
_LEAST_COUNT = 5
_LEAST_DISTINCT = 5


def is_total(label: str) -> bool:
    return _TOTAL.fullmatch(label) is not None


def check_subtotals(column: pd.Series, counts: Floats, cell: Integers) -> None:
    """Refuse a table in which every cell has a row that sums its others, as "both sexes" does.

    The cell's sum is then twice its largest count, or four times with totals of two variables.
    """
    sizes = np.bincount(cell)
    if sizes.max() < 3:
        return
    sums = np.bincount(cell, counts)
    largest = np.zeros(len(sizes))
    np.maximum.at(largest, cell, np.nan_to_num(counts))
    telling = (sizes > 2) & (sums > 0)  # a missing count makes the sum NaN
    ratios = np.unique(sums[telling] / largest[telling])
    if len(ratios) != 1 or ratios[0] < 2 or ratios[0] % 1 or (sizes[telling] == ratios[0]).any():
        return
    if len(np.unique(largest[telling & (largest >= _LEAST_COUNT)])) >= _LEAST_DISTINCT:
        raise InputError(
            f"In every area and time, one value of {column.name!r} is the total of other rows "
            f"({rows(column.index, telling[cell] & (counts == largest[cell]))}), so cases would "
            "be counted more than once. Remove the rows of totals, such as all ages or both sexes."
        )
