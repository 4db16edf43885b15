"""The checked contents of the user's table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hymik._base import limits, notices
from hymik._base.errors import InputError
from hymik._base.names import as_label
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model import reading
from hymik._model.places import Places, Reading
from hymik._model.specification import Specification
from hymik._tables.columns import check_table, find
from hymik._tables.design import check_rank, design
from hymik._tables.labels import area_positions
from hymik._tables.lags import CrossBasis
from hymik._tables.levels import read_labels
from hymik._tables.response import read_exposure, read_response, read_trials, read_variance
from hymik._tables.time_slips import check_years_apart, notice_strays
from hymik._tables.times import time_positions
from hymik._tables.totals import check_subtotals


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of the data, in their order, as arrays that share nothing with the table."""

    index: pd.Index
    places: Places
    areas: pd.Index | None  # the graph's, or without one the column's
    times: pd.Index | None  # the whole grid, with the steps that have no rows
    response: Floats  # NaN where it is missing, or the row is not complete
    exposure: Floats  # or the trials, or ones; a row with zero carries no information
    covariate_names: tuple[str, ...]  # the covariates', the lags', and then any trend's
    spans_trend: bool  # whether the fixed effects include a linear function of time
    labels: Mapping[Reading, pd.Index] = field(default_factory=dict)  # of `places.levels`
    variance: Floats | None = None  # where it is known
    complete: Booleans | None = None  # if there are lags, whether the row has all its history
    lags: tuple[CrossBasis, ...] = ()
    notices: tuple[str, ...] = ()  # what was assumed or repaired on the way in

    @property
    def informative(self) -> Booleans:
        return ~np.isnan(self.response) & (self.exposure > 0)

    @property
    def sizes(self) -> Floats:
        """What the family takes beside the response."""
        return self.exposure if self.variance is None else self.variance

    @property
    def shape(self) -> tuple[int, int]:
        """How many times and areas there are; one where the model has none."""
        times, areas = (1 if labels is None else len(labels) for labels in (self.times, self.areas))
        return times, areas

    def labels_of(self, reading: Reading) -> pd.Index:
        labels = {"area": self.areas, "time": self.times}.get(reading.rule)
        return self.labels[reading] if labels is None else labels


def observe(data: pd.DataFrame, chosen: Specification) -> Observations:
    """Check the table against the model and take its columns, or raise `InputError`."""
    check_table(data)
    given = {role: name for role, name in chosen.columns.items() if name is not None}
    columns = {role: find(data, name, role) for role, name in given.items()}
    _check_roles({role: column.name for role, column in columns.items()})
    formula, graph, family = chosen.formula, chosen.graph, chosen.distribution
    with notices.collected() as said:
        area, areas = _areas(columns.get("area"), chosen, len(data))
        time, times = np.zeros(len(data), dtype=np.int64), None
        if "time" in columns:
            time, times = time_positions(columns["time"], chosen.weeks)
        count, steps = (1 if labels is None else len(labels) for labels in (areas, times))
        grid = f"The grid of {count:,} areas and {steps:,} times"
        limits.check(grid, count * steps, "cells", limits.CELLS, "Use longer time steps.")
        values = read_response(columns["response"], family.counts)
        if family.counts:
            check_subtotals(columns["response"], values, time * count + area)
        sizes = _sizes(columns, values, chosen)
        if times is not None:
            used = reading.used_columns(data, chosen)
            check_years_apart(data, columns["time"], time, times, used)
            notice_strays(columns["time"], time, times, ~np.isnan(values))
        levels, numbers = reading.of_terms(data, chosen)
        offsets = reading.offsets(data, formula.offsets)
        bases, further, complete = reading.lags(data, chosen, area, time)
    if complete is not None:
        values[~complete] = np.nan
    informative = ~np.isnan(values) & (sizes > 0)
    if not informative.any():
        raise InputError("No row with a response has its whole history. Use shorter lags.")
    if formula.trend is not None:
        further.append(("trend", time - (steps - 1) / 2))
    matrix, names = design(data, formula.covariates, further)
    spans_trend = formula.trend is not None
    if names:
        kept = slice(None) if informative.all() else informative
        spans_trend |= check_rank(matrix[kept], names, time[kept].astype(np.float64))
    codes = {key: found.codes for key, found in levels.items()}
    return Observations(
        index=data.index.copy(deep=True),
        places=Places(area, time, matrix, codes, numbers, offsets),
        areas=areas,
        times=times,
        response=values,
        exposure=sizes,
        covariate_names=names,
        spans_trend=spans_trend,
        labels={key: found.labels for key, found in levels.items()},
        variance=read_variance(columns["variance"], values) if "variance" in columns else None,
        complete=complete,
        lags=bases,
        notices=(*data.attrs.get(notices.KEY, ()), *(graph._notices if graph else ()), *said),
    )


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
