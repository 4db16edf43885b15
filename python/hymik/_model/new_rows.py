"""Rows to predict, read in the terms of the rows that were fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.names import has_column
from hymik._base.typing import Floats, Integers
from hymik._model.observations import Observations
from hymik._tables.columns import check_table, find, refuse
from hymik._tables.covariates import typed, typed_like
from hymik._tables.frames import as_pandas
from hymik._tables.labels import area_positions
from hymik._tables.response import read_exposure, read_trials
from hymik._tables.times import later_positions

_EARLIER = "To estimate earlier times, fit with rows for them whose response is missing."


@dataclass(frozen=True, eq=False)
class NewRows:
    index: pd.Index
    area: Integers
    time: Integers  # positions on the fitted grid, which goes on past its end
    exposure: Floats
    covariates: Floats


def read_new_rows(
    new_data: Any,
    fitted: Observations,
    areas: list[str],
    columns: Mapping[str, str | None],
    data: pd.DataFrame | None,
    covariates: Any,
    trend: bool,
) -> NewRows:
    """`fitted` came from `data` and `covariates`, with the `columns` that each keyword named."""
    new = as_pandas(new_data, "new_data")
    check_table(new)
    area = area_positions(find(new, columns["area"], "area"), areas)
    column = find(new, columns["time"], "time")
    time = later_positions(column, fitted.times)
    refuse(column, time < 0, "time", "is before the fitted times", _EARLIER)
    exposure: Floats = np.ones(len(new))
    for role, read in (("exposure", read_exposure), ("trials", read_trials)):
        if columns.get(role) is not None:
            exposure = read(find(new, columns[role], role), np.zeros(len(new)))
    parts: list[Floats] = [np.empty((len(new), 0))]
    if data is not None and (count := len(fitted.covariate_names) - trend):
        parts += _covariates(new, data, covariates, fitted.covariates[:, :count])
    if trend:
        parts.append(time - (len(fitted.times) - 1) / 2)
    return NewRows(new.index.copy(), area, time, exposure, np.column_stack(parts))


def _covariates(
    new: pd.DataFrame, data: pd.DataFrame, covariates: Any, fitted: Floats
) -> list[Floats]:
    if isinstance(covariates, str):
        if not has_column(data.columns, covariates):
            from hymik._tables.expressions import for_new_rows  # formulaic is slow to import

            return [for_new_rows(data, covariates, fitted, new)]
        covariates = [covariates]
    parts: list[Floats] = []
    for name in covariates:
        values = typed_like(find(new, name, "covariates"), typed(find(data, name, "covariates")))
        if isinstance(values, pd.Categorical):
            levels = np.arange(1, len(values.categories))
            parts.append((values.codes[:, None] == levels).astype(np.float64))
        else:
            parts.append(values)
    return parts
