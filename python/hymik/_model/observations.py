"""The checked contents of the user's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._base import limits, notices
from hymik._base.errors import InputError
from hymik._base.typing import Floats, Integers
from hymik._tables.columns import check_table, find
from hymik._tables.design import check_rank, design
from hymik._tables.frames import as_pandas
from hymik._tables.labels import area_positions
from hymik._tables.response import read_exposure, read_response, read_trials
from hymik._tables.times import time_positions
from hymik._tables.totals import check_subtotals

if TYPE_CHECKING:
    from hymik._graph import Graph


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of the data, in their order, as arrays that share nothing with the table."""

    index: pd.Index
    area: Integers  # positions in graph.areas
    time: Integers  # positions in `times`
    times: pd.Index  # the whole grid, with the steps that have no rows
    response: Floats  # NaN where missing
    exposure: Floats  # or the trials; a row with zero carries no information
    covariates: Floats  # (rows, p), without the intercept, in the user's units
    covariate_names: tuple[str, ...]
    spans_trend: bool  # whether the fixed effects include a linear function of time
    notices: tuple[str, ...] = ()  # what was assumed or repaired on the way in


def observe(
    data: Any,
    graph: "Graph",
    *,
    response: str,
    area: str,
    time: str,
    exposure: str | None,
    covariates: str | Sequence[str] | None,
    trend: bool,
    counts: bool = True,
    trials: str | None = None,
) -> Observations:
    """Check the table against the graph and take its columns, or raise `InputError`."""
    if exposure is not None and trials is not None:
        raise InputError(
            "exposure and trials exclude each other: a binomial response has trials, and other "
            "counts have an exposure. Leave one out."
        )
    data = as_pandas(data)
    check_table(data)
    names = {"response": response, "area": area, "time": time}
    if exposure is not None:
        names["exposure"] = exposure
    if trials is not None:
        names["trials"] = trials
    columns = {role: find(data, name, role) for role, name in names.items()}
    _check_roles({role: column.name for role, column in columns.items()})
    with notices.collected() as said:
        areas = area_positions(columns["area"], graph.areas)
        steps, times = time_positions(columns["time"])
    grid = f"The grid of {len(graph):,} areas and {len(times):,} times"
    limits.check(grid, len(graph) * len(times), "cells", limits.CELLS, "Use longer time steps.")
    values = read_response(columns["response"], counts)
    if counts:
        check_subtotals(columns["response"], values, steps * len(graph) + areas)
    sizes: Floats = np.ones(len(data))
    if exposure is not None:
        sizes = read_exposure(columns["exposure"], values)
    if trials is not None:
        sizes = read_trials(columns["trials"], values)
    slope = steps - (len(times) - 1) / 2 if trend else None
    matrix, covariate_names = design(data, covariates, slope)
    spans_trend = False
    if covariate_names:
        informative = ~np.isnan(values) & (sizes > 0)
        kept = slice(None) if informative.all() else informative
        spans_trend = check_rank(matrix[kept], covariate_names, steps[kept].astype(np.float64))
    return Observations(
        index=data.index.copy(deep=True),
        area=areas,
        time=steps,
        times=times,
        response=values,
        exposure=sizes,
        covariates=matrix,
        covariate_names=covariate_names,
        spans_trend=bool(trend) or spans_trend,
        notices=(*data.attrs.get(notices.KEY, ()), *graph._notices, *said),
    )


def _check_roles(names: dict[str, Any]) -> None:
    first: dict[Any, str] = {}
    for role, name in names.items():
        if first.setdefault(name, role) != role:
            raise InputError(
                f"Column {name!r} is given as both {first[name]} and {role}. "
                "Name a different column for each."
            )
