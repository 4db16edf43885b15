"""The levels of a column on which a term has its effects."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import counted, listing
from hymik._base.notices import notice
from hymik._base.typing import Floats, Integers
from hymik._tables.bands import band_order
from hymik._tables.columns import distinct, is_numeric, numbers, refuse
from hymik._tables.covariates import FILL_IN, check_spelling, spelled
from hymik._tables.spellings import tick, year_spans
from hymik._tables.times import later_positions, time_positions

# Fractions that fill less than one in this many steps of their grid are rounded measurements.
_SPARSEST = 2


class Levels(NamedTuple):
    labels: pd.Index
    codes: Integers  # (rows) positions in `labels`


def read_labels(column: pd.Series) -> Levels:
    """The labels that occur, sorted, or in a categorical's own order."""
    codes, values = _present(column)
    if column.dtype.kind == "f" and all(map(tick, values)):  # whole numbers, as R stores them
        values = [int(value) for value in values]
    order: Any
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = np.argsort(column.cat.categories.get_indexer(pd.Index(values)))
    else:
        texts = [value for value in values if isinstance(value, str)]
        check_spelling("column", column.name, texts, ", or make it categorical if they do differ")
        try:
            order = sorted(range(len(values)), key=values.__getitem__)
        except TypeError:
            order = np.argsort([str(value) for value in values])
    labels = pd.Index([values[i] for i in order], tupleize_cols=False)
    return Levels(labels, np.argsort(order)[codes])


def read_steps(column: pd.Series) -> Levels:
    """Levels in order and evenly spaced, with those between them that have no row."""
    codes, values = _present(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        codes = np.asarray(column.cat.codes).astype(np.int64)
        return Levels(_in_order(column.cat.categories), codes)
    if year_spans(values) or all(map(tick, values)):
        positions, labels = time_positions(column)
        return Levels(labels, positions)
    if is_numeric(column):
        return _evenly_spaced(column)
    if (order := band_order([str(value) for value in values])) is None:
        raise InputError(
            f"the order of {column.name!r} is not known from its values, {listing(values)}. "
            "Give integers, dates or an ordered categorical, or use iid()."
        )
    return Levels(_in_order([values[i] for i in order]), np.argsort(order)[codes])


def _evenly_spaced(column: pd.Series) -> Levels:
    """Numbers on a grid whose step is their least distance."""
    values, codes = np.unique(read_numbers(column), return_inverse=True)
    gaps = np.diff(values)
    steps = np.cumsum([0, *(gaps / gaps.min(initial=np.inf))])
    if steps[-1] >= _SPARSEST * len(values) or np.abs(steps - steps.round()).max() > 1e-4:
        raise InputError(
            f"the values of {column.name!r} are not evenly spaced. For a smooth curve, add "
            "bins=20 to the call."
        )
    positions = steps.round().astype(np.int64)
    grid = np.interp(np.arange(positions[-1] + 1), positions, values)
    return Levels(pd.Index(grid), positions[codes])


def read_bins(values: Floats, count: int) -> Levels:
    """Bins of equal width over the range, labelled by their midpoints."""
    low, high = values.min(), values.max()
    if low == high:
        raise InputError(f"its column is {low:g} in every row, so it has no bins. Remove the term.")
    labels = pd.Index(low + (high - low) * (np.arange(count) + 0.5) / count)
    return Levels(labels, _bin_of(values, low, high, count))


def read_numbers(column: pd.Series, remedy: str = "Make it numeric.") -> Floats:
    values = numbers(column, "column", remedy)
    refuse(column, ~np.isfinite(values), "column", "is missing or infinite", FILL_IN)
    return values


def new_labels(column: pd.Series, labels: pd.Index, open_ended: bool) -> Integers:
    """Positions in `labels`. If `open_ended`, each other label gets one past their end."""
    codes, values = _present(column)
    known = {spelled(label): position for position, label in enumerate(labels)}
    positions = np.array([known.setdefault(spelled(value), len(known)) for value in values])
    if not open_ended:
        fault, remedy = "has a level that was not fitted", f"Use one of {listing(labels)}."
        refuse(column, positions[codes] >= len(labels), "column", fault, remedy)
    elif unseen := [values[i] for i in np.flatnonzero(positions >= len(labels))]:
        notice(
            f"Column {column.name!r} has the new {counted('level', unseen)}, for which effects "
            "are drawn from their prior."
        )
    return positions[codes]


def new_steps(column: pd.Series, labels: pd.Index) -> Integers:
    """Positions on the grid `labels`, which goes on past its end unless it is of categories."""
    if isinstance(labels, pd.CategoricalIndex):
        return new_labels(column, labels, False)
    if labels.dtype.kind == "f":
        steps = (read_numbers(column) - labels[0]) / (labels[-1] - labels[0]) * (len(labels) - 1)
        off = (np.abs(steps - steps.round()) > 1e-4) | (np.abs(steps) > 100 * len(labels))
        refuse(column, off, "column", "is off the fitted grid", f"Continue {listing(labels)}.")
        positions = steps.round().astype(np.int64)
    else:
        positions = later_positions(column, labels)
    remedy = "To estimate earlier levels, fit with rows for them whose response is missing."
    refuse(column, positions < 0, "column", "is before the fitted levels", remedy)
    return positions


def new_bins(column: pd.Series, fitted: Floats, count: int) -> Integers:
    values, low, high = read_numbers(column), fitted.min(), fitted.max()
    remedy = f"Keep within {low:g} to {high:g}, or fit with a row there whose response is missing."
    refuse(column, (values < low) | (values > high), "column", "is outside its bins", remedy)
    return _bin_of(values, low, high, count)


def _bin_of(values: Floats, low: float, high: float, count: int) -> Integers:
    return np.minimum(np.floor(count * (values - low) / (high - low)), count - 1).astype(np.int64)


def _in_order(labels: Any) -> pd.Index:
    return pd.CategoricalIndex(labels, categories=labels, ordered=True)


def _present(column: pd.Series) -> tuple[Integers, list[Any]]:
    codes, values = distinct(column)
    blank = [isinstance(value, str) and not value.strip() for value in values]
    refuse(column, np.array([*blank, True])[codes], "column", "is missing", FILL_IN)
    return codes, values
