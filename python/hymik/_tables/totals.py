"""Recognising totals among the rows, which would count every case twice."""

import re

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import rows, shown
from hymik._base.notices import notice
from hymik._base.typing import Floats, Integers
from hymik._tables.columns import distinct, is_numeric

_TOTAL = re.compile(
    r"\W*((grand |sub-?)?tota(l|ls|le|les|al|lt)\b.*|sum|summe|(ins)?gesamt|i alt|todos"
    r"|ambos( sexos)?|(all|both)( (areas|ages|sexes|genders|races|groups|persons))?|persons)\W*",
    re.IGNORECASE,
)
# Chance gives a whole ratio in a cell half the time at most, and far less with these counts.
_LEAST_COUNT = 5
_LEAST_DISTINCT = 5
# A total's squared miss, as a share of what chance would give a stratum of that size.
_NEAR = 0.05
_MOST_LEVELS = 200  # of a column of strata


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
    if not telling.any() or (ratio := np.round(sums[telling].sum() / largest[telling].sum())) < 2:
        return
    misses = np.abs(sums - ratio * largest)
    large = telling & (largest >= _LEAST_COUNT)
    varied = len(np.unique(largest[large]))
    if (sizes[telling] == ratio).any() or varied < _LEAST_DISTINCT:
        return
    # Cases of unknown sex, or rounding, leave it a little off.
    near = large.sum() >= 2 * _LEAST_DISTINCT and (
        np.mean(misses[large] ** 2 / sums[large]) < _NEAR
        or np.mean(misses[large] == 0) >= 0.9
        or np.mean(misses[large] <= 1) == 1 < np.median(largest[large]) / 10
    )
    if near or not misses[telling].any():
        raise InputError(
            f"In every area and time, one value of {column.name!r} is the total of other rows"
            f"{', or nearly' * bool(misses[telling].any())} "
            f"({rows(column.index, telling[cell] & (counts == largest[cell]))}), so cases would "
            "be counted more than once. Remove the rows of totals, such as all ages or both sexes."
        )


def notice_total_rows(data: pd.DataFrame, counts: Floats, cell: Integers) -> None:
    """Rows that are called a total, and hold most of what the others in their cells hold."""
    if np.bincount(cell).max() < 2:
        return
    for name, column in data.items():
        try:
            codes, labels = (cell, []) if is_numeric(column) else distinct(column)
        except InputError:  # it holds lists, and so is not the model's
            continue
        for code in [i for i, label in enumerate(labels[:_MOST_LEVELS]) if is_total(str(label))]:
            own, others = (np.bincount(cell, counts * x) for x in (codes == code, codes != code))
            shared = (np.bincount(cell, codes == code) > 0) & (others > 0)
            if shared.any() and own[shared].sum() >= 0.8 * others[shared].sum():
                notice(
                    f"Column {name!r} has {shown(labels[code])} beside other categories "
                    f"({rows(data.index, codes == code)}). If those rows are totals, their cases "
                    "are counted twice. Remove them."
                )
                return
