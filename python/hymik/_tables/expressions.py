"""The columns of the fixed effects, from the right side of a formula."""

import math
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Term
from formulaic.transforms import TRANSFORMS

from hymik._base.errors import InputError
from hymik._base.messages import counted, rows
from hymik._base.typing import Floats
from hymik._tables.columns import find, refuse
from hymik._tables.covariates import (
    MOST_COLUMNS,
    check_categories,
    check_size,
    mentions,
    typed,
    typed_like,
    variables,
)

_DOMAIN = (
    "Keep each function's argument in its domain, as in log(x + 1); no row is dropped for you."
)
# R has these, and formulaic does not.
_EXTRAS = {"sqrt": np.sqrt, "log1p": np.log1p}
FUNCTIONS = (*TRANSFORMS, *_EXTRAS)


def from_formula(data: pd.DataFrame, text: str) -> list[tuple[str, Floats]]:
    """The formula's columns without the intercept, under formulaic's names."""
    formula = _parse(text)
    table = _variables(data, formula)
    dropped: set[int] = set()
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # formulaic only warns of a value outside levels=[...], and codes it as the baseline.
            warnings.simplefilter("error", DataMismatchWarning)
            _check_columns(text, _fewest_columns(formula, table), len(data), "at least ")
            # Sparse, so that C() of a continuous column can be refused before it fills memory.
            matrix = formula.get_model_matrix(
                table, context=_EXTRAS, output="sparse", drop_rows=dropped
            )
    except InputError:
        raise
    except Exception as error:  # a formula is Python, and may raise anything
        if unknown := re.search(r"NameError: name '(\w+)'", str(error)):
            find(data, unknown[1], f"the formula {text!r}")
        power = " Write a power as x**2." * ("^" in text)
        raise InputError(
            f"The formula {text!r} cannot be evaluated: {_cause(error)}{power}"
        ) from error
    if dropped:
        where = np.isin(np.arange(len(data)), list(dropped))
        raise InputError(f"The formula {text!r} gives NaN in {rows(data.index, where)}. {_DOMAIN}")
    if empty := [str(term) for term, made in matrix.model_spec.term_indices.items() if not made]:
        raise InputError(
            f"The formula {text!r} gets no column from {counted('term', empty)}, which has one "
            "category or is collinear with the other terms. Remove it."
        )
    names = matrix.model_spec.column_names[1:]
    _check_columns(text, len(names), len(data))
    columns = list(zip(names, matrix.toarray().astype(np.float64).T[1:], strict=True))
    for name, values in columns:
        if (where := ~np.isfinite(values)).any():
            raise InputError(
                f"The covariate {name!r} is not finite in {rows(data.index, where)}. {_DOMAIN}"
            )
    return columns


def _fewest_columns(formula: Any, table: pd.DataFrame) -> int:
    """A lower bound from the widths of the factors, which are cheap beside their products."""
    products = [term for term in formula if len(term.factors) > 1]
    widths = {}  # without a category's baseline, and with it
    for factor in {factor for term in products for factor in term.factors}:
        alone = SimpleFormula([next(iter(formula)), Term([factor])])
        spec = alone.get_model_matrix(table, context=_EXTRAS, output="sparse").model_spec
        width = len(spec.column_names) - 1
        widths[factor] = width, width + (factor in spec.factor_contrasts)
    own, full = ([math.prod(widths[f][i] for f in t.factors) for t in products] for i in (0, 1))
    return max(sum(own), max(full, default=1) - 1)


def _check_columns(text: str, columns: int, rows: int, about: str = "") -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"The formula {text!r} makes {about}{columns:,} columns, and the limit is "
            f"{MOST_COLUMNS:,}. Use fewer categories or fewer products."
        )
    check_size(rows, columns)


def for_new_rows(data: pd.DataFrame, text: str, fitted: Floats, new: pd.DataFrame) -> Floats:
    """The columns for `new`, with the levels, knots and centres that gave `fitted` from `data`."""
    formula = _parse(text)
    table = _variables(data, formula)
    added = {name: _like(find(new, name, "covariates"), table[name]) for name in table}
    both = pd.concat([table, pd.DataFrame(added)], ignore_index=True)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            first = formula.get_model_matrix(
                table, context=_EXTRAS, output="sparse", na_action="raise"
            )
            matrix = first.model_spec.get_model_matrix(both, context=_EXTRAS)
    except Exception as error:  # a formula is Python, and may raise anything
        raise InputError(
            f"The formula {text!r} cannot be evaluated on new_data: {_cause(error)} Keep to the "
            "fitted categories, to each function's domain, and to the range of a spline."
        ) from error
    old, values = np.split(matrix.toarray().astype(np.float64)[:, 1:], [len(data)])
    if (np.abs(old - fitted) > 1e-9 * np.abs(fitted).max(axis=0)).any():
        raise InputError(
            f"The formula {text!r} has a term that depends on the other rows, as x - x.mean() "
            "does, so it means something else in new_data. Use center(x) or scale(x), or "
            "compute the column beforehand."
        )
    if (where := ~np.isfinite(values).all(axis=1)).any():
        raise InputError(
            f"The formula {text!r} is not finite in {rows(new.index, where)}. {_DOMAIN}"
        )
    return values


def _like(column: pd.Series, fitted: pd.Series) -> Any:
    """A new column in the type that `_variables` gave the fitted one."""
    if fitted.dtype.kind == "M":
        return column.array
    if isinstance(fitted.dtype, pd.CategoricalDtype):
        return typed_like(column, pd.Categorical(fitted))
    values = np.asarray(typed_like(column, np.zeros(0)))
    with np.errstate(invalid="ignore"):
        cast = values.astype(fitted.to_numpy().dtype)
    refuse(column, cast != values, "covariate", "is of another type", "Write it as it was fitted.")
    return cast


def _parse(text: str) -> Any:
    if re.search(r"\boffset\s*\(", text):
        raise InputError(
            f"The formula {text!r} uses offset(). Remove it, and name the column in exposure= "
            "(the population or expected count itself, not its logarithm)."
        )
    # Even to list the terms of a * b * c * ... takes a time that doubles with each factor.
    outside = re.sub(r"`[^`]*`|\{[^{}]*\}|\w+\([^()]*\)", "", text)
    for product in re.split(r"[-+()]", outside):
        factors = {name.strip() or i for i, name in enumerate(product.replace("**", "").split("*"))}
        _check_columns(text, 2 ** len(factors) - 1, 0, "at least ")
    try:
        formula = Formula(text)
    except Exception as error:  # formulaic lets Python's own SyntaxError and others through
        raise InputError(
            f"The formula {text!r} cannot be read: {_cause(error)} "
            "Write terms such as a + C(b), with backticks around odd names: `my column`."
        ) from error
    if not isinstance(formula, SimpleFormula) or text.lstrip().startswith("~"):
        raise InputError(
            f"The formula {text!r} has a '~' or a '|'. Give only the terms of its right side, "
            "such as 'a + b'; the response goes in response=."
        )
    if "1" not in map(str, formula):
        raise InputError(
            f"The formula {text!r} removes the intercept, which the model needs because its "
            "random effects sum to zero. Leave out the '0' or '- 1'."
        )
    return formula


def _variables(data: pd.DataFrame, formula: Any) -> pd.DataFrame:
    """The columns that the formula reads, checked and in the types that formulaic knows."""
    factors = [factor for term in formula for factor in term.factors]
    bare = [factor.expr for factor in factors if factor.eval_method.value == "lookup"]
    code = [factor.expr for factor in factors if factor.eval_method.value == "python"]
    inside = [name for expr in code for name in variables(expr, data.columns)]
    table: dict[str, Any] = {}
    for name in dict.fromkeys([*bare, *inside]):
        column = find(data, name, "covariates")
        if name not in bare and column.dtype.kind == "M":
            table[name] = column.array  # for terms such as C(day.dt.dayofweek)
            continue
        table[name] = values = typed(column)
        if isinstance(values, pd.Categorical):
            if name in bare:
                check_categories(column, values)
        elif column.dtype.kind == "b":
            table[name] = values.astype(bool)
        elif column.dtype.kind in "iu" and any("C(" in e and mentions(e, name) for e in code):
            # Levels read [T.2], not [T.2.0]. Elsewhere floats are safer: powers cannot overflow.
            table[name] = values.astype(np.int64)
    return pd.DataFrame(table, index=pd.RangeIndex(len(data)))


def _cause(error: Exception) -> str:
    # formulaic follows its first line with the formula in terminal colours.
    return str(error).partition("\n")[0].rstrip(".") + "."
