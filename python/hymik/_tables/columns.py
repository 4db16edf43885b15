"""Finding a table's columns and taking their values."""

from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import listing, rows
from hymik._base.names import NUMBER, position_of
from hymik._base.typing import Booleans, Floats, Integers


def check_table(data: pd.DataFrame) -> None:
    if data.empty:
        raise InputError("The data are empty. Give a table with a row for each observation.")
    limits.check("The table", len(data), "rows", limits.ROWS, limits.SUM_ROWS)


def find(data: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """The column that the keyword `role` names."""
    if not isinstance(name, Hashable):
        raise InputError(f"{role} takes the name of a column, not a {type(name).__name__}.")
    if data.columns.nlevels > 1 and not isinstance(name, tuple):
        raise InputError("The data's columns have several levels of names. Flatten them first.")
    return data.iloc[
        :, position_of(name, list(data.columns), "The data have", f" (given in {role})")
    ]


def distinct(column: pd.Series) -> tuple[Integers, list[Any]]:
    """A code for each row, -1 where missing, and the values that the codes stand for."""
    values: Any = column.array
    if isinstance(values, pd.arrays.NumpyExtensionArray):
        # For text, this skips a copy and a second pass for missing values.
        values = np.asarray(values)
    try:
        codes, uniques = pd.factorize(values)
    except TypeError as error:
        raise InputError(
            f"Column {column.name!r} holds lists or the like. Give it one value in each row."
        ) from error
    return codes, list(uniques.tolist())


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "biuf"


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal | np.bool_)


def numbers(column: pd.Series, role: str, remedy: str) -> Floats:
    """A copy of the column as floats, NaN where missing. Text must spell plain numbers."""
    if is_numeric(column):
        return column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    codes, values = distinct(column)
    parsed = [_number(value) for value in values]
    if None in parsed:
        bad = np.array([*(number is None for number in parsed), False])
        refuse(column, bad[codes], role, "is not a number", remedy)
    return np.array([*parsed, np.nan], dtype=np.float64)[codes]


def _number(value: Any) -> float | None:
    if not isinstance(value, str):
        return float(value) if is_number(value) else None
    if not value.strip():
        return np.nan
    return float(value) if NUMBER.fullmatch(value.strip()) else None


def refuse(column: pd.Series, where: Booleans, role: str, fault: str, remedy: str) -> None:
    """Raise if any row has the fault, naming those rows and the values found in them."""
    if where.any():
        found = column[where].dropna().unique().tolist()
        values = f" (found {listing(found)})" if found else ""
        raise InputError(
            f"The {role} {column.name!r} {fault} in {rows(column.index, where)}{values}. {remedy}"
        )
