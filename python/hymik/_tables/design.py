"""The fixed effects' design matrix, and the checks on it as a whole."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import counted, listing
from hymik._base.typing import Floats
from hymik._tables.covariates import from_names

# These address other things in `priors`.
_RESERVED = ("intercept", "slopes", "tau_temporal", "tau_spatial", "tau_interaction")
# A column lies in the span of others if less than this share of its spread is left over.
_LEFT_OVER = 1e-7
_ROUNDING = 1e-13


def design(
    data: pd.DataFrame, covariates: Any, further: list[tuple[str, Floats]]
) -> tuple[Floats, tuple[str, ...]]:
    """The matrix without its intercept, and its columns' names. `further` ones come last."""
    columns = _columns(data, covariates)
    taken = (*_RESERVED, *(name for name, _ in further))
    if clashes := [name for name, _ in columns if name in taken]:
        raise InputError(
            f"The model keeps the {counted('name', clashes)} for itself. Rename the covariate."
        )
    columns += further
    names = tuple(name for name, _ in columns)
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"covariates has {listing(repeated)} more than once, and copies are collinear. "
            "Name each once."
        )
    if not columns:
        return np.empty((len(data), 0)), names
    return np.column_stack([values for _, values in columns]), names


def _columns(data: pd.DataFrame, covariates: Any) -> list[tuple[str, Floats]]:
    if isinstance(covariates, str):
        from hymik._tables.expressions import from_formula  # formulaic is slow to import

        return from_formula(data, covariates)
    if not isinstance(covariates, tuple):
        raise InputError(
            "covariates takes a list of column names or a formula such as 'a + C(b)', "
            f"not a {type(covariates).__name__}."
        )
    return from_names(data, covariates)


def check_rank(matrix: Floats, names: tuple[str, ...], time: Floats) -> bool:
    """Refuse collinear columns, and tell whether they and the intercept span `time`.

    With centred columns of unit length, |R_jj| of a QR decomposition is the share of
    column j's spread that the intercept and the columns before it leave unexplained.
    """
    count = len(names)
    columns = np.empty((count + 1, len(time)))
    columns[:count], columns[count] = matrix.T, time
    low, high = columns.min(axis=1), columns.max(axis=1)
    size = np.maximum(-low, high)
    constant = high - low <= _ROUNDING * size
    if constant[:count].any():
        flat = [names[j] for j in np.flatnonzero(constant[:count])]
        raise InputError(
            f"The rows with a response have only one value of {counted('covariate', flat)}, "
            "which is collinear with the intercept. Remove it."
        )
    if constant[count]:
        columns = columns[:count]
    columns /= size[: len(columns), None]  # first, so that no square overflows
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.sqrt(np.einsum("ij,ij->i", columns, columns))[:, None]
    triangle = np.asarray(np.linalg.qr(columns.T, mode="r"))
    # Centring costs a dimension, so a zero comes before the diagonal of a wide matrix runs out.
    spanned = np.flatnonzero(np.abs(np.diagonal(triangle)) < _LEFT_OVER)
    if len(spanned) and (j := spanned[0]) < count:
        weights = np.abs(np.linalg.solve(triangle[:j, :j], triangle[:j, j]))
        others = [names[i] for i in np.flatnonzero(weights > 1e-6 * weights.max())]
        raise InputError(
            f"The covariates are collinear: in the rows with a response, {names[j]!r} is a linear "
            f"function of {listing(others)} and the intercept. Remove one of them."
        )
    return len(spanned) > 0
