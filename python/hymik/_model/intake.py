"""Checking the user's table against a model, and taking its columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits, notices
from hymik._base.errors import InputError
from hymik._base.names import as_label
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model import reading
from hymik._model.observations import Observations
from hymik._model.places import Places
from hymik._model.specification import Specification
from hymik._tables.absent import Grid, with_zeros
from hymik._tables.columns import check_table, find
from hymik._tables.design import check_rank, design
from hymik._tables.labels import area_positions
from hymik._tables.levels import read_labels
from hymik._tables.response import read_counts, read_exposure, read_trials, read_variance
from hymik._tables.time_parts import in_parts
from hymik._tables.time_slips import check_years_apart, notice_strays
from hymik._tables.times import time_positions
from hymik._tables.totals import check_subtotals


def observe(data: pd.DataFrame, chosen: Specification) -> Observations:
    return completed(data, chosen)[1]


def completed(data: pd.DataFrame, chosen: Specification) -> tuple[pd.DataFrame, Observations]:
    """Check the table against the model and take its columns, or raise `InputError`.

    The table comes back with any rows that `absent` adds.
    """
    check_table(data)
    given = {role: name for role, name in chosen.columns.items() if name is not None}
    columns = {role: find(data, name, role) for role, name in given.items()}
    _check_roles({role: column.name for role, column in columns.items()})
    formula, graph, family, own = chosen.formula, chosen.graph, chosen.distribution, len(data)
    with notices.collected() as said:
        grid = _grid(columns, chosen)
        values, lowest, highest = read_counts(columns["response"], chosen.suppressed, family.counts)
        if family.counts:
            check_subtotals(columns["response"], values, grid.cell)
        sizes = _sizes(columns, np.fmax(values, lowest), chosen)
        answered = ~np.isnan(np.fmax(values, lowest))
        if grid.times is not None:
            used = reading.used_columns(data, chosen)
            check_years_apart(data, columns["time"], grid.time, grid.times, used)
            notice_strays(columns["time"], grid.time, grid.times, answered)
        if chosen.absent == "zero":
            data, grid = _with_zeros(data, grid, answered, columns, chosen)
            columns = {role: find(data, name, role) for role, name in given.items()}
            values = np.pad(values, more := (0, len(data) - own))
            lowest, highest = (np.pad(x, more, constant_values=np.nan) for x in (lowest, highest))
            sizes = _sizes(columns, np.fmax(values, lowest), chosen)
        levels, numbers = reading.of_terms(data, chosen)
        offsets = reading.offsets(data, formula.offsets)
        bases, further, complete = reading.lags(data, chosen, grid.area, grid.time)
    if family.denominator == "trials":
        highest = np.minimum(highest, sizes)
    if (exact := lowest == highest).any():
        values[exact], lowest[exact], highest[exact] = lowest[exact], np.nan, np.nan
    if complete is not None:
        values[~complete] = lowest[~complete] = highest[~complete] = np.nan
    informative = ~np.isnan(np.fmax(values, lowest)) & (sizes > 0)
    if not informative.any():
        raise InputError("No row with a response has its whole history. Use shorter lags.")
    if formula.trend is not None:
        further.append(("trend", grid.time - (grid.shape[0] - 1) / 2))
    matrix, names = design(data, formula.covariates, further)
    spans_trend = formula.trend is not None
    if names:
        kept = slice(None) if informative.all() else informative
        spans_trend |= check_rank(matrix[kept], names, grid.time[kept].astype(np.float64))
    codes = {key: found.codes for key, found in levels.items()}
    suppressed = not np.isnan(lowest).all()
    return data, Observations(
        index=data.index.copy(deep=True),
        places=Places(grid.area, grid.time, matrix, codes, numbers, offsets),
        areas=grid.areas,
        times=grid.times,
        response=values,
        exposure=sizes,
        covariate_names=names,
        spans_trend=spans_trend,
        labels={key: found.labels for key, found in levels.items()},
        variance=read_variance(columns["variance"], values) if "variance" in columns else None,
        complete=complete,
        lags=bases,
        notices=(*data.attrs.get(notices.KEY, ()), *(graph._notices if graph else ()), *said),
        lowest=lowest if suppressed else None,
        highest=highest if suppressed else None,
        added=np.arange(len(data)) >= own if len(data) > own else None,
    )


def _grid(columns: Mapping[str, pd.Series], chosen: Specification) -> Grid:
    area, areas = _areas(columns.get("area"), chosen, len(columns["response"]))
    time, times = np.zeros_like(area), None
    if "time" in columns:
        time, times = time_positions(columns["time"], chosen.weeks)
    steps, count = (grid := Grid(area, time, areas, times)).shape
    subject = f"The grid of {count:,} areas and {steps:,} times"
    limits.check(subject, count * steps, "cells", limits.CELLS, "Use longer time steps.")
    return grid


def _with_zeros(
    data: pd.DataFrame,
    grid: Grid,
    answered: Booleans,
    columns: Mapping[str, pd.Series],
    chosen: Specification,
) -> tuple[pd.DataFrame, Grid]:
    def spelt(name: Any) -> Any:
        return find(data, name, "the formula").name

    roles = {role: column.name for role, column in columns.items()}
    used = dict.fromkeys(map(spelt, reading.used_columns(data, chosen)))
    parts = {}
    if chosen.time_parts is not None and grid.times is not None:
        parts = in_parts(grid.times.to_series().astype(str), chosen.time_parts)
    by_time = {spelt(name): values for name, values in parts.items()}
    return with_zeros(data, grid, answered, roles, used, by_time)


def _areas(
    column: pd.Series | None, chosen: Specification, rows: int
) -> tuple[Integers, pd.Index | None]:
    if column is None:
        return np.zeros(rows, dtype=np.int64), None
    if chosen.graph is None:
        areas = list(dict.fromkeys(str(as_label(label)) for label in read_labels(column).labels))
    else:
        areas = chosen.graph.areas
    return area_positions(column, areas), pd.Index(areas, name="area")


def _sizes(columns: Mapping[str, pd.Series], values: Floats, chosen: Specification) -> Floats:
    for role, read in (("exposure", read_exposure), ("trials", read_trials)):
        if role in columns:
            return read(columns[role], values)
    if chosen.distribution.denominator == "trials" and (values > 1).any():
        raise InputError(
            f"family={chosen.family!r} without trials takes a response of 0 or 1, but "
            f"{chosen.formula.response!r} has larger values. Name the column of the numbers at "
            "risk as trials."
        )
    return np.ones(len(values))


def _check_roles(names: dict[str, Any]) -> None:
    first: dict[Any, str] = {}
    for role, name in names.items():
        if first.setdefault(name, role) != role:
            raise InputError(
                f"Column {name!r} is given as both {first[name]} and {role}. "
                "Name a different column for each."
            )
