"""Some of a study's rows, as new rows for the fit of its earlier ones."""

import warnings
from dataclasses import replace

import pandas as pd

from hymik._answers.findings.covariate import lag_columns, lag_places
from hymik._answers.findings.rows import Rows
from hymik._base.notices import InputWarning, notice
from hymik._base.typing import Integers
from hymik._model import reading
from hymik._model.new_rows import read_new_rows
from hymik._model.study import Study
from hymik._tables.columns import find
from hymik._tables.levels import read_numbers


def later_rows(study: Study, past: Study, rows: Integers) -> Rows:
    """Their covariates are taken as known, and are coded as the past's were."""
    assert study.data is not None
    table = _within_bins(study.data.iloc[rows], past)
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", InputWarning
        )  # later times are expected to bring new levels
        places = read_new_rows(table, past, (), lagged=False).places
    for lag, basis, columns in lag_places(past):
        values = reading.lagged_values(study.data, lag)
        places.covariates[:, columns] = lag_columns(study, lag, basis, values)[rows]
    exposure, sizes = study.rows.exposure[rows], study.rows.sizes[rows]
    return Rows(replace(past, data=None), None, table.index, places, exposure, sizes)


def _within_bins(table: pd.DataFrame, past: Study) -> pd.DataFrame:
    """A record high is bound to come. It takes the end bin, if nothing else reads its column."""
    formula, table = past.chosen.formula, table.copy(deep=False)
    others = [name for term in formula.terms for name in term.weights]
    for code in (formula.covariates, *formula.offsets):
        others += reading.covariate_columns(table, code)
    for name in dict.fromkeys(each.column for each in past.rows.labels if each.rule == "bins"):
        column, fitted = find(table, name, "the formula"), past.rows.places.numbers[name]
        values = read_numbers(column)
        inside = values.clip(fitted.min(), fitted.max())
        if (inside != values).any() and name not in others:
            notice(
                f"Some later values of {name!r} lie outside the range of the earlier ones. Their "
                "forecasts take the effect of the nearest bin."
            )
            table[column.name] = inside
    return table
