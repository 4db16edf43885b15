"""Finding a table's columns and taking their values."""

import re
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hymik._errors import InputError
from hymik._input.messages import counted, listing, nearest, rows
from hymik._typing import Booleans, Floats, Integers

NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def check_table(data: pd.DataFrame) -> None:
    if data.empty:
        raise InputError("The data are empty. Give a table with a row for each observation.")
    if not data.columns.is_unique:
        repeated = data.columns[data.columns.duplicated()].unique()
        raise InputError(
            f"The data have {counted('column', repeated)} more than once. "
            "Rename or remove the copies."
        )


def find(data: pd.DataFrame, name: Any, role: str) -> pd.Series:
    """The column that the keyword `role` names."""
    if not isinstance(name, Hashable):
        raise InputError(f"{role} takes the name of a column, not a {type(name).__name__}.")
    if name not in data.columns:
        near = nearest(str(name), map(str, data.columns))
        hint = f"Did you mean {listing(near)}?" if near else f"Choose from {listing(data.columns)}."
        raise InputError(f"The data have no column {name!r} (given in {role}). {hint}")
    column = data[name]
    if not isinstance(column, pd.Series):
        raise InputError(f"{name!r} names a group of columns. Flatten the column names first.")
    return column


def distinct(column: pd.Series) -> tuple[Integers, list[Any]]:
    """A code for each row, -1 where missing, and the values that the codes stand for."""
    values: Any = column.array
    if isinstance(values, pd.arrays.NumpyExtensionArray):
        values = np.asarray(
            values
        )  # for text, this skips a copy and a second pass for missing values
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
