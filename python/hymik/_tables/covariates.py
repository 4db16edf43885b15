"""The columns of the fixed effects, from a list of column names."""

import re
from collections.abc import Iterable
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.names import NUMBER, as_label, has_column
from hymik._base.typing import Floats
from hymik._files.notation import MISSING
from hymik._tables.columns import distinct, find, is_number, is_numeric, numbers, refuse

MOST_COLUMNS = 1000
FILL_IN = "Fill it in or remove those rows; no row is dropped for you."
# Text that spells more distinct integers than this is a measurement, not a set of codes.
_MOST_CODES = 20
# A number in any dress: with a currency or a unit, in brackets, or with its sign behind.
_QUANTITY = re.compile(r"[^\w\s]{0,2} ?\d[\d.,\s]*([eE][+-]?\d+)?[-)]? ?([^\d\s-]{1,8}[23]?)?")
_VARIABLE = re.compile(r"`([^`]+)`|(?<![\w.'\"])([^\W\d]\w*)(?![\w(]|=[^=])")


def from_names(data: pd.DataFrame, names: Iterable[Any]) -> list[tuple[str, Floats]]:
    """Numeric columns as they are, and categorical ones in treatment coding."""
    columns: list[tuple[str, Floats]] = []
    for name in names:
        column = find(data, name, "covariates")
        values = typed(column)
        if isinstance(values, pd.Categorical):
            check_categories(column, values)
            check_size(len(data), len(columns) + len(values.categories))
            columns += [
                (f"{name}[T.{level}]", (values.codes == code).astype(np.float64))
                for code, level in enumerate(values.categories[1:], start=1)
            ]
        else:
            columns.append((str(name), values))
    return columns


def typed(column: pd.Series) -> "Floats | pd.Categorical":
    """The covariate as finite floats, or as a categorical of the levels that occur."""
    if column.dtype.kind in "mMc" or isinstance(column.dtype, pd.PeriodDtype):
        raise InputError(
            f"The covariate {column.name!r} has the type {column.dtype}. Convert it to real "
            "numbers or to categories; for a linear trend in time, use trend=True."
        )
    if not is_numeric(column):
        codes, values = distinct(column)
        blank = [isinstance(value, str) and not value.strip() for value in values]
        refuse(column, np.array([*blank, True])[codes], "covariate", "is missing", FILL_IN)
        if isinstance(column.dtype, pd.CategoricalDtype):
            return pd.Categorical(column).remove_unused_categories()
        if not all(map(is_number, values)):
            texts = [normalize("NFC", str(value)) for value in values]
            return pd.Categorical(np.array(texts, dtype=object)[codes])
    floats = numbers(column, "covariate", FILL_IN)
    refuse(column, np.isnan(floats), "covariate", "is missing", FILL_IN)
    refuse(column, np.isinf(floats), "covariate", "is infinite", FILL_IN)
    return floats


def typed_like(column: pd.Series, fitted: "Floats | pd.Categorical") -> "Floats | pd.Categorical":
    """A new column, as the kind of covariate that `typed` made of the fitted one."""
    if not isinstance(fitted, pd.Categorical):
        floats = numbers(column, "covariate", "It was numeric in the fitted data.")
        return typed(pd.Series(floats, index=column.index, name=column.name))
    codes, values = distinct(column)
    refuse(column, codes < 0, "covariate", "is missing", FILL_IN)
    known = {spelled(level): code for code, level in enumerate(fitted.categories)}
    codes = np.array([known.get(spelled(value), -1) for value in values])[codes]
    remedy = f"Use one of {listing(fitted.categories)}."
    refuse(column, codes < 0, "covariate", "has a category that was not fitted", remedy)
    return pd.Categorical.from_codes(codes, dtype=fitted.dtype)


def spelled(level: object) -> str:
    return normalize("NFC", as_label(level) or "")


def check_categories(column: pd.Series, values: pd.Categorical) -> None:
    """Refuse a column that would become a categorical covariate only by accident."""
    name, levels = column.name, values.categories
    if not isinstance(column.dtype, pd.CategoricalDtype):
        if absent := [text for text in levels if text.strip().lower() in MISSING]:
            remedy = f"{FILL_IN} If that is a category, write C({name}) in a formula."
            refuse(column, np.asarray(values.isin(absent)), "covariate", "is missing", remedy)
        quantities = [text for text in levels if _QUANTITY.fullmatch(text.strip())]
        measured = len(quantities) > _MOST_CODES or any(
            re.search(r"\d[.,]\d", text) or (NUMBER.fullmatch(text) and not text.isdigit())
            for text in quantities
        )
        if measured and 2 * len(quantities) > len(levels):
            remedy = f"Make it numeric, or write C({name}) in a formula if these are categories."
            numbers(column, "covariate", remedy)
            raise InputError(f"The covariate {name!r} holds numbers as text. {remedy}")
        check_spelling(
            "covariate", name, levels, f", or write C({name}) in a formula if they do differ"
        )
    if len(levels) == 1:
        raise InputError(
            f"The covariate {name!r} is {listing(levels)} in every row, "
            "so it is collinear with the intercept. Remove it."
        )
    if len(levels) > MOST_COLUMNS:
        raise InputError(
            f"The covariate {name!r} has {len(levels):,} categories, and the limit is "
            f"{MOST_COLUMNS:,}. Merge them into fewer, or remove it."
        )


def check_spelling(role: str, name: object, levels: Iterable[str], otherwise: str) -> None:
    first: dict[str, str] = {}
    for level in levels:
        other = first.setdefault(normalize("NFKC", level).casefold().strip().rstrip("."), level)
        if other != level:
            raise InputError(
                f"The {role} {name!r} has the nearly equal categories {other!a} and {level!a}. "
                f"Spell them alike{otherwise}."
            )


def mentions(expression: str, name: object) -> bool:
    """Whether the name stands in the code as a variable: not a function, keyword or attribute."""
    pattern = rf"(?<![\w.]){re.escape(str(name))}(?!\w|\(|=[^=])"
    return isinstance(name, str) and re.search(pattern, expression) is not None


def variables(expression: str, columns: Iterable[Any]) -> list[str]:
    """The columns that the code may read, as it spells them."""
    names = list(columns)
    exact = [name for name in names if mentions(expression, name)]
    return list(dict.fromkeys([*exact, *(w for w in words(expression) if has_column(names, w))]))


def words(expression: str) -> list[str]:
    """The names in the code that could be columns."""
    return [quoted or word for quoted, word in _VARIABLE.findall(expression) if word != "np"]


def check_size(rows: int, columns: int) -> None:
    remedy = f"Use fewer categories. {limits.SUM_ROWS}"
    limits.check("The matrix of covariates", rows * columns, "values", limits.VALUES, remedy)
