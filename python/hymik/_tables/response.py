"""The response and its exposure."""

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._tables.columns import numbers, refuse
from hymik._tables.marks import Marks, how_to_declare, read_marks

_MARKED = (
    f"For a suppressed count give its bounds, as in {how_to_declare('<5', 0, 4)}, and for a dash "
    f"that means zero {how_to_declare('-', 0, 0)}. "
)
_UNKNOWN = (
    "If nothing is known of such a value, leave it empty or name the mark with --missing "
    "(missing= in hymik.read_table), and its row is predicted."
)
_CODE = how_to_declare("-1", 0, 4)


def read_response(column: pd.Series, counts: bool) -> Floats:
    """The response, NaN where it is to be predicted."""
    unknown = "Correct it, or leave it empty (NaN) if it is unknown."
    code = f" If it is a code for a small count, give its bounds, as in {_CODE}."
    values = numbers(column, "response", _MARKED * counts + _UNKNOWN)
    if np.isnan(values).all():
        raise InputError(
            f"The response {column.name!r} is missing in every row. "
            "Check that it is the right column."
        )
    refuse(column, np.isinf(values), "response", "is infinite", unknown)
    if counts:
        values = _rounded(values)
        refuse(column, values < 0, "response", "is negative", unknown + code)
        whole = "Give whole counts; for a rate, give its numerator here and its base as exposure."
        refuse(column, np.floor(values) < values, "response", "is fractional", whole)
    return values


def read_counts(
    column: pd.Series, marks: Marks | None, counts: bool = True
) -> tuple[Floats, Floats, Floats]:
    """The exact responses, and the bounds of those that have a mark. Each is NaN elsewhere."""
    lowest, highest = np.full((2, len(column)), np.nan)
    if marks:
        column, lowest, highest = read_marks(column, marks)
    values = read_response(column, counts)
    values[lowest < highest] = np.nan
    return values, lowest, highest


def read_exposure(column: pd.Series, response: Floats) -> Floats:
    """The exposure, which may be zero only where nothing was counted."""
    remedy = (
        "Give the population or the expected count (not its logarithm), "
        "or 0 where the response is missing too, or remove those rows."
    )
    values = _sizes(column, "exposure", remedy)
    lost = (values == 0) & (response > 0)
    refuse(column, lost, "exposure", "is zero under a positive count", remedy)
    _check_informative(column, "exposure", values, response)
    return values


def read_trials(column: pd.Series, response: Floats) -> Floats:
    """The number of trials, of which the response counts the successes."""
    remedy = "Give the whole number at risk, cases included, or remove those rows."
    values = _rounded(_sizes(column, role := "number of trials", remedy))
    refuse(column, np.floor(values) < values, role, "is fractional", remedy)
    refuse(column, values < response, role, "is below the response", remedy)
    _check_informative(column, role, values, response)
    return values


def read_variance(column: pd.Series, response: Floats) -> Floats:
    """Each response's known variance. A row without a response needs none."""
    remedy = "Give the square of each standard error, or leave the response missing there too."
    values = numbers(column, "variance", remedy)
    usable = np.isfinite(values) & (values > 0)
    refuse(column, ~usable & ~np.isnan(response), "variance", "is not a positive number", remedy)
    return np.where(usable, values, 1)


def _rounded(values: Floats) -> Floats:
    """Without the rounding error of a count that was computed, such as 37.99999999999999."""
    whole = np.round(values) + 0.0  # not minus zero
    return np.where(np.abs(values - whole) <= 1e-9 + 1e-14 * np.abs(whole), whole, values)


def _sizes(column: pd.Series, role: str, remedy: str) -> Floats:
    values = numbers(column, role, remedy)
    refuse(column, np.isnan(values), role, "is missing", remedy)
    refuse(column, np.isinf(values), role, "is infinite", remedy)
    refuse(column, values < 0, role, "is negative", remedy)
    return values


def _check_informative(column: pd.Series, role: str, values: Floats, response: Floats) -> None:
    if np.isnan(response[values > 0]).all():
        raise InputError(
            f"The {role} {column.name!r} is zero in every row that has a response, "
            "which leaves nothing to fit. Check that it is the right column."
        )
