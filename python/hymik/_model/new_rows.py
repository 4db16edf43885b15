"""Rows to predict, read in the terms of the rows that were fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import rows as named_rows
from hymik._base.names import has_column
from hymik._base.typing import Floats, Integers
from hymik._model import reading
from hymik._model.formula import Written, blamed
from hymik._model.places import Places, Reading, readings
from hymik._model.study import Study
from hymik._tables.columns import check_table, find, refuse
from hymik._tables.covariates import typed, typed_like
from hymik._tables.frames import as_pandas
from hymik._tables.labels import area_positions
from hymik._tables.lags import history
from hymik._tables.levels import new_bins, new_labels, new_steps, read_numbers
from hymik._tables.response import read_exposure, read_trials, read_variance
from hymik._tables.time_parts import joined
from hymik._tables.times import later_positions

_EARLIER = "To estimate earlier times, fit with rows for them whose response is missing."


@dataclass(frozen=True, eq=False)
class NewRows:
    """Steps go on past their fitted end, and each new label has a position past the fitted ones."""

    index: pd.Index
    places: Places
    exposure: Floats
    sizes: Floats  # what the family takes beside the response


def read_new_rows(
    new_data: Any, study: Study, needed: tuple[str, ...], lagged: bool = True
) -> NewRows:
    """`needed` says which of "exposure", "trials" and "variance" to read, if in the model. Unless
    the rows are `lagged`, they need no history, and the lags' columns are zero."""
    new, fitted, columns = as_pandas(new_data, "new_data"), study.rows, study.chosen.columns
    check_table(new)
    area = time = np.zeros(len(new), dtype=np.int64)
    if fitted.areas is not None:
        area = area_positions(find(new, columns["area"], "area"), fitted.areas.tolist())
    if fitted.times is not None:
        new = with_time(new, study)
        column = find(new, columns["time"], "time")
        time = later_positions(column, fitted.times, study.chosen.weeks)
        refuse(column, time < 0, "time", "is before the fitted times", _EARLIER)
    sizes: dict[str, Floats] = {}
    readers = {"exposure": read_exposure, "trials": read_trials, "variance": read_variance}
    for role in [role for role in needed if columns[role] is not None]:
        sizes[role] = readers[role](find(new, columns[role], role), np.zeros(len(new)))
    exposure = sizes.get("exposure", sizes.get("trials", np.ones(len(new))))

    formula, levels, numbers = study.chosen.formula, dict[Reading, Integers](), {}
    for term in formula.terms:
        with blamed(term):
            for name in term.weights:
                numbers[name] = read_numbers(find(new, name, "the formula"), reading.WEIGHT)
            _add_levels(new, study, term, levels)
    parts = [np.empty((len(new), 0)), *_covariates(new, study)]
    if lagged:
        parts += _lags(new, study, area, time)
    else:
        parts += [np.zeros((len(new), len(basis.names("")))) for basis in fitted.lags]
    if formula.trend is not None:
        parts.append(time - (fitted.shape[0] - 1) / 2)
    offsets = reading.offsets(_table(study), formula.offsets, new) if formula.offsets else None
    places = Places(area, time, np.column_stack(parts), levels, numbers, offsets)
    return NewRows(new.index.copy(), places, exposure, sizes.get("variance", exposure))


def with_time(new: pd.DataFrame, study: Study) -> pd.DataFrame:
    """With the model's time column, if that is made of two. It may be given in their place."""
    parts, name, times = study.chosen.time_parts, study.chosen.columns["time"], study.rows.times
    if parts is None or times is None:
        return new
    if has_column(new, name) and not all(has_column(new, part) for part in parts):
        return new
    return new.assign(**{name: joined(new, parts, like=times[0]).array})


def _table(study: Study) -> pd.DataFrame:
    if study.data is None:
        raise InputError(
            "This fit has lost the table that its covariates came from. Fit the model again."
        )
    return study.data


def _add_levels(
    new: pd.DataFrame, study: Study, term: Written, levels: dict[Reading, Integers]
) -> None:
    for each in readings(term, study.chosen.columns):
        if each in levels or each.rule in ("area", "time"):
            continue
        column, labels = find(new, each.column, "the formula"), study.rows.labels[each]
        if each.rule == "bins":
            levels[each] = new_bins(column, study.rows.places.numbers[each.column], each.argument)
        elif each.rule == "steps":
            levels[each] = new_steps(column, labels)
        elif (known := reading.own_labels(each, study.chosen)) is not None:
            levels[each] = area_positions(column, known)
        else:
            loaded = [other.shared for other in study.chosen.formula.terms]
            open_ended = each.rule == "labels" and each.column not in loaded
            levels[each] = new_labels(column, labels, open_ended)


def _covariates(new: pd.DataFrame, study: Study) -> list[Floats]:
    formula, rows = study.chosen.formula, study.rows
    count = len(rows.covariate_names) - (formula.trend is not None)
    count -= sum(len(basis.names("")) for basis in rows.lags)
    if not count:
        return []
    data, covariates = _table(study), formula.covariates
    if isinstance(covariates, str):
        from hymik._tables.expressions import for_new_rows  # formulaic is slow to import

        return [for_new_rows(data, covariates, rows.places.covariates[:, :count], new)]
    parts: list[Floats] = []
    for name in covariates:
        values = typed_like(find(new, name, "covariates"), typed(find(data, name, "covariates")))
        if isinstance(values, pd.Categorical):
            levels = np.arange(1, len(values.categories))
            parts.append((values.codes[:, None] == levels).astype(np.float64))
        else:
            parts.append(values)
    return parts


def _lags(new: pd.DataFrame, study: Study, area: Integers, time: Integers) -> list[Floats]:
    """The history comes from the new rows, and from the fitted ones where those lack it."""
    parts, old = [], study.rows.places
    for lag, basis in zip(study.chosen.formula.lags, study.rows.lags, strict=True):
        with blamed(lag):
            data = _table(study)
            names = reading.series_columns(data, study.chosen, lag, old.area, old.time)
            both = pd.DataFrame({name: _joined(data, new, name) for name in names})
            series = reading.series_of(both, names, np.concatenate([old.area, area]))
            values = np.concatenate([reading.lagged_values(table, lag) for table in (data, new)])
            sources = history(series, np.concatenate([old.time, time]), lag.lags)[:, len(old) :]
            sources[0] = len(old) + np.arange(len(new))  # rows of one cell may be scenarios
            matrix, complete = basis.columns(values, sources)
            if not complete.all():
                raise InputError(
                    f"the last {lag.lags} steps of {lag.column!r} are not all known for "
                    f"{named_rows(new.index, ~complete)}. Add rows with those values to new_data, "
                    "or leave these rows out."
                )
        parts.append(matrix)
    return parts


def _joined(data: pd.DataFrame, new: pd.DataFrame, name: str) -> Any:
    return np.concatenate([find(table, name, "series").to_numpy(object) for table in (data, new)])
