"""A column that the formula reads, and the rows as they would be with other values of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.findings.groups import locate
from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.typing import Floats
from hymik._model import reading
from hymik._model.formula import Lag
from hymik._model.new_rows import read_new_rows
from hymik._model.places import Places
from hymik._model.study import Study
from hymik._model.term import Axis, Term
from hymik._tables.columns import find, is_numeric, numbers
from hymik._tables.covariates import variables
from hymik._tables.lags import CrossBasis, history
from hymik._tables.levels import read_labels

_POINTS = 41


class Covariate:
    def __init__(self, study: Study, name: Any) -> None:
        if study.data is None:
            raise InputError("This fit has lost the table of its covariates. Fit the model again.")
        self.study, self.data = study, study.data
        self.column = find(self.data, name, "column")
        self.name, parts = self.column.name, list(self._parts())
        if not any(self.name in part for part in parts):
            used = dict.fromkeys(each for part in parts for each in part)
            raise InputError(
                f"The formula does not use {self.name!r}, so it has no effect. It uses "
                f"{listing(used, 30) or 'no column'}."
            )
        together = (each for part in parts if self.name in part for each in part)
        # The columns on which its effect depends.
        self.partners = [each for each in dict.fromkeys(together) if each != self.name]
        self.terms = [term for term in study.problem.terms if self.name in self._columns(term)]
        axes = [axis for term in self.terms for axis in _axes(term)]
        self._axes = [axis for axis in axes if self._spelling(axis.reading.column) == self.name]
        self.levels = self._levels()

    def _spelling(self, name: Any) -> Any:
        return find(self.data, name, "the formula").name

    def _columns(self, term: Term) -> list[Any]:
        names = [*term.written.weights, *(axis.reading.column for axis in _axes(term))]
        return [self._spelling(name) for name in names]

    def _parts(self) -> Iterator[list[Any]]:
        """The columns of each part of the predictor."""
        formula, data = self.study.chosen.formula, self.data
        plain = [*(lag.column for lag in formula.lags), *filter(None, [formula.trend])]
        named = reading.covariate_columns(data, formula.covariates)
        yield from ([self._spelling(name)] for name in (*named, *plain))
        found = [variables(name, named) for name in self.study.rows.covariate_names]
        found += [reading.covariate_columns(data, offset) for offset in formula.offsets]
        yield from ([self._spelling(name) for name in names] for names in found)
        yield from map(self._columns, self.study.problem.terms)

    def _levels(self) -> pd.Index | None:
        """The values that it may take; None if any within its range."""
        for axis in self._axes:
            if axis.reading.rule != "bins":
                return self.study.rows.labels_of(axis.reading)
        if self.study.chosen.formula.trend == self.name:
            return self.study.rows.times
        measured = is_numeric(self.column) and self.column.dtype.kind != "b"
        return None if measured or self._axes or self.lags else read_labels(self.column).labels

    @property
    def lags(self) -> list[tuple[Lag, CrossBasis, slice]]:
        """Its own."""
        return [
            each for each in lag_places(self.study) if self._spelling(each[0].column) == self.name
        ]

    def _fitted(self) -> Floats:
        values = numbers(self.column, "column", "Make it numeric.")
        return values[~np.isnan(values)]

    def spread(self) -> pd.Index:
        """Its levels, its bins' midpoints, or some values over its range."""
        if self.levels is not None or self._axes:
            return self._axes[0].labels if self.levels is None else self.levels
        values = np.unique(self._fitted())
        few = len(values) <= _POINTS
        return pd.Index(values if few else np.linspace(values[0], values[-1], _POINTS))

    def usual(self) -> Any:
        """Its first level, or its median."""
        if self.levels is not None:
            return self.levels[0]
        return float(np.quantile(self._fitted(), 0.5, method="lower"))

    def checked(self, values: Any, role: str) -> pd.Index:
        """Some values as the fit knows them. The model says nothing sure beyond those it saw."""
        if not len(given := pd.Series(values, name=role)):
            raise InputError(f"{role} is empty. Give at least one value of {self.name!r}.")
        if self.levels is not None:
            codes, distinct = pd.factorize(given, use_na_sentinel=False)
            if ((found := locate(list(distinct), self.levels)) < 0).any():
                raise InputError(
                    f"{role} has {listing(distinct[found < 0])}, outside the fitted levels of "
                    f"{self.name!r}. Choose from {listing(self.levels)}."
                )
            return self.levels[found[codes]]
        floats, fitted = numbers(given, "value in", "Give numbers."), self._fitted()
        if (outside := ~((floats >= fitted.min()) & (floats <= fitted.max()))).any():
            raise InputError(
                f"{role} has {listing(given[outside].unique())}, outside the fitted range of "
                f"{self.name!r}. Keep within {float(fitted.min())!r} to {float(fitted.max())!r}."
            )
        return pd.Index(given.to_numpy() if given.dtype.kind in "iu" else floats)

    def places(self, table: pd.DataFrame, values: pd.Index) -> Places:
        """Those of some rows that have these values instead, with zeros for the lags."""
        table = table.copy(deep=False)
        table[self.name] = values
        # The joined times are in the table, and may be the very column that was set.
        plain = replace(self.study, chosen=replace(self.study.chosen, time_parts=None))
        return read_new_rows(table, plain, (), lagged=False).places

    def everywhere(self, values: pd.Index) -> Places:
        """Those of the fitted rows, if these had been the values at every time."""
        new = self.places(self.data, values)
        for _, _, columns in lag_places(self.study):
            new.covariates[:, columns] = self.study.rows.places.covariates[:, columns]
        for lag, basis, columns in self.lags:
            new.covariates[:, columns] = lag_columns(self.study, lag, basis, values.to_numpy(float))
        return new


def lag_places(study: Study) -> Iterator[tuple[Lag, CrossBasis, slice]]:
    """Each lag, with its place among the covariates."""
    for lag, basis in zip(study.chosen.formula.lags, study.rows.lags, strict=True):
        start = study.rows.covariate_names.index((names := basis.names(lag.column))[0])
        yield lag, basis, slice(start, start + len(names))


def lag_columns(study: Study, lag: Lag, basis: CrossBasis, values: Floats) -> Floats:
    """For the study's rows, under any basis and with any values."""
    data, old = study.data, study.rows.places
    assert data is not None
    names = reading.series_columns(data, study.chosen, lag, old.area, old.time)
    sources = history(reading.series_of(data, names, old.area), old.time, lag.lags)
    sources[0] = np.arange(len(old))
    return basis.columns(values, sources)[0]


def _axes(term: Term) -> list[Axis]:
    return [*term.axes, *([] if term.shared is None else [term.shared])]
