"""Reading the columns that a formula's terms, offsets and lags name."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.messages import rows
from hymik._base.names import has_column
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Floats, Integers
from hymik._graph import Graph
from hymik._model.formula import Lag, blamed, syntax
from hymik._model.places import Reading, readings
from hymik._model.specification import Specification
from hymik._model.supplied import Matrix
from hymik._tables.columns import distinct, find, is_numeric, numbers, refuse
from hymik._tables.covariates import check_size, variables
from hymik._tables.labels import area_positions
from hymik._tables.lags import CrossBasis, cross_basis, history
from hymik._tables.levels import Levels, read_bins, read_labels, read_numbers, read_steps

WEIGHT = "A column before a structure is a numeric slope; for a copy in each category, use by=."


def of_terms(
    data: pd.DataFrame, chosen: Specification
) -> tuple[dict[Reading, Levels], dict[str, Floats]]:
    """The levels, apart from the model's areas and times, and the numeric columns."""
    levels: dict[Reading, Levels] = {}
    values: dict[str, Floats] = {}
    for term in chosen.formula.terms:
        with blamed(term):
            for name in term.weights:
                values[name] = read_numbers(find(data, name, "the formula"), WEIGHT)
            for reading in readings(term, chosen.columns):
                if reading in levels or reading.rule in ("area", "time"):
                    continue
                column = find(data, reading.column, "the formula")
                if reading.rule == "bins":
                    values[reading.column] = read_numbers(column)
                    levels[reading] = read_bins(values[reading.column], reading.argument)
                elif (known := own_labels(reading, chosen)) is not None:
                    levels[reading] = Levels(pd.Index(known), area_positions(column, known))
                else:
                    levels[reading] = (read_steps if reading.rule == "steps" else read_labels)(
                        column
                    )
    return levels, values


def own_labels(reading: Reading, chosen: Specification) -> list[str] | None:
    """The labels of the graph or the matrix that gives the levels, if it has them."""
    if reading.rule == "graph":
        return graph_of(reading.argument, chosen).areas
    given = chosen.structures.get(reading.argument) if reading.rule == "matrix" else None
    return [*given.labels] if isinstance(given, Matrix) and given.labels else None


def graph_of(name: str | None, chosen: Specification) -> Graph:
    graph = chosen.graph if name is None else chosen.structures[name]
    if not isinstance(graph, Graph):
        raise InputError("it needs the areas' neighbours. Give a graph, such as Graph.read(path).")
    return graph


def offsets(
    data: pd.DataFrame, expressions: Iterable[str], new: pd.DataFrame | None = None
) -> Floats | None:
    """Their sum, on the fitted rows or on `new` ones."""
    parts = []
    for expression in expressions:
        with blamed(f"offset({expression})"):
            if (name := syntax.column(str(expression))) is not None:
                parts.append(read_numbers(find(data if new is None else new, name, "the formula")))
                continue
            from hymik._tables.expressions import for_new_rows, from_formula

            text = "I(" + expression + ")"  # an offset withheld by `load` refuses to be joined
            if len(found := from_formula(data, text)) != 1 or found[0][0].endswith("]"):
                raise InputError("it must give one number for each row. Convert it to numbers.")
            fitted = found[0][1][:, None]
            parts.append((fitted if new is None else for_new_rows(data, text, fitted, new))[:, 0])
    return np.sum(parts, axis=0) if parts else None


def lags(
    data: pd.DataFrame, chosen: Specification, area: Integers, time: Integers
) -> tuple[tuple[CrossBasis, ...], list[tuple[str, Floats]], Booleans | None]:
    """Each lag's basis, all their columns, and which rows have the whole history."""
    bases, columns, complete = [], list[tuple[str, Floats]](), np.ones(len(data), dtype=bool)
    for lag in chosen.formula.lags:
        with blamed(lag):
            if np.isnan(values := lagged_values(data, lag)).all():
                raise InputError("its column is missing in every row. Check that it is right.")
            bases.append(basis := cross_basis(values, lag.lags, lag.knots, lag.lag_knots))
            check_size(len(data), len(columns) + len(names := basis.names(lag.column)))
            limits.check(
                "its history", len(data) * lag.lags, "values", limits.VALUES, "Shorten it."
            )
            series = series_of(data, series_columns(data, chosen, lag, area, time), area)
            matrix, whole = basis.columns(values, history(series, time, lag.lags))
        columns += zip(names, matrix.T, strict=True)
        complete &= whole
    if not complete.all():
        notice(
            f"The lags reach back to times or values that the table lacks in "
            f"{rows(data.index, ~complete)}. Those rows are left out of the likelihood, and stay "
            "in the tables without estimates."
        )
    return tuple(bases), columns, complete if bases else None


def lagged_values(data: pd.DataFrame, lag: Lag) -> Floats:
    column = find(data, lag.column, "the formula")
    values = numbers(column, "column", "Make it numeric.")
    refuse(column, np.isinf(values), "column", "is infinite", "Correct it, or leave it empty.")
    return values


def series_columns(
    data: pd.DataFrame, chosen: Specification, lag: Lag, area: Integers, time: Integers
) -> list[str]:
    """The columns that tell an area's series apart: none if it has one value at each time, and
    else the model's categories that vary within a cell."""
    values = pd.factorize(lagged_values(data, lag), use_na_sentinel=False)[0]

    def varies(codes: Integers, names: list[str]) -> bool:
        cell = series_of(data, names, area) * (time.max() + 1) + time
        return bool((pd.Series(codes).groupby(cell).transform("first") != codes).any())

    names = list(lag.series)
    if not names and varies(values, []):
        categories = _categories(data, chosen)
        names = [name for name in categories if varies(distinct(find(data, name, "lag"))[0], [])]
    if varies(values, names):
        raise InputError(
            f"{lag.column!r} has several values in one series at one time. Name the columns that "
            "tell the series apart, with area= or as in series=[sex, age]."
        )
    return names


def series_of(data: pd.DataFrame, names: list[str], area: Integers) -> Integers:
    series = area
    for name in names:
        codes, values = distinct(find(data, name, "series"))
        series = pd.factorize(series * (len(values) + 1) + codes)[0]
    return series


def covariate_columns(data: pd.DataFrame, covariates: object) -> list[str]:
    """The columns that a formula's covariates, or one of its offsets, may read."""
    if isinstance(covariates, tuple):
        return list(covariates)
    text = str(covariates)
    return [text] if has_column(data, text) else variables(text, data.columns)


def used_columns(data: pd.DataFrame, chosen: Specification) -> list[Any]:
    formula = chosen.formula
    names = [name for name in chosen.columns.values() if name is not None]
    names += chosen.time_parts or ()
    for code in (formula.covariates, *formula.offsets):
        names += covariate_columns(data, code)
    for term in formula.terms:
        names += [*term.weights, *(each.column for each in readings(term, chosen.columns))]
    return names + [name for lag in formula.lags for name in (lag.column, *lag.series)]


def _categories(data: pd.DataFrame, chosen: Specification) -> list[str]:
    named = covariate_columns(data, chosen.formula.covariates)
    names = [name for name in named if not is_numeric(find(data, name, "covariates"))]
    for term in chosen.formula.terms:
        names += [each.column for each in readings(term, chosen.columns) if each.rule != "bins"]
    return list(dict.fromkeys(names))
