"""The labelled tables that every kind of result has, built when they are first read."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from hymik._answers import cautions, doubts, summaries
from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.options import number
from hymik._base.typing import Floats, Integers
from hymik._model.labels import Labels
from hymik._model.study import Study
from hymik._routes.laplace import one_sided

T = TypeVar("T")
_MEDIAN = summaries.COLUMNS.index("q500")


class Lazy(Mapping[str, T], Generic[T]):
    """Tables by name, of which a large one may never be read."""

    def __init__(self, names: list[str], build: Callable[[str], T]) -> None:
        self._names, self._build = names, cache(build)

    def __getitem__(self, name: str) -> T:
        if name not in self._names:
            known = ", ".join(map(repr, self._names)) or "none"
            raise KeyError(f"There is no term {name!r}. The model has {known}.")
        return self._build(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<tables of {', '.join(map(repr, self._names)) or 'no term'}>"

    def __reduce__(self) -> Any:
        return dict, (list(self.items()),)


class Tables(ABC):
    """A subclass gives arrays with a row for each quantity, and with its own `columns`."""

    def __init__(self, labels: Labels) -> None:
        self.labels = labels

    @property
    def columns(self) -> pd.Index:
        return pd.Index(summaries.COLUMNS)

    @abstractmethod
    def _hyperparameters(self) -> Floats:
        """On their natural scale."""

    @abstractmethod
    def _output(self, name: str) -> Floats:
        """The fixed effects or a term's effects, in the order of `Labels.outputs`."""

    @abstractmethod
    def _predictors(self, where: Integers) -> Floats:
        """A new array of some predictors."""

    @abstractmethod
    def _risks(self, where: Integers) -> Floats:
        """Likewise, of their inverse links."""

    @abstractmethod
    def _expected(self, where: Integers, exposure: Floats) -> Floats:
        """Likewise, of the mean responses."""

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        names = pd.Index([each.name for each in self.labels.hyperparameters], name="name")
        return self._frame(self._hyperparameters().reshape(len(names), len(self.columns)), names)

    @cached_property
    def fixed(self) -> pd.DataFrame:
        return self._frame(self._output("fixed"), pd.Index(self.labels.fixed, name="name"))

    @cached_property
    def effects(self) -> Mapping[str, pd.DataFrame]:
        def build(name: str) -> pd.DataFrame:
            return self._frame(*self.labels.arrange(name, self._output(name)))

        return Lazy(list(self.labels.terms), build)

    def in_role(self, role: str) -> pd.DataFrame | None:
        """One of the tables of `ROLES`, if one term plays that part."""
        if (name := self.labels.term_in(role)) is None:
            return None
        return self._frame(*self.labels.arrange_as(role, self._output(name)))

    @cached_property
    def predictor(self) -> pd.DataFrame:
        where = self.labels.predictor_of_row
        return self._frame(known(self._predictors(where), where), self.labels.rows)

    @cached_property
    def risk(self) -> pd.DataFrame:
        where = self.labels.predictor_of_cell
        return self._frame(known(self._risks(where), where), self.labels.cells)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        where = self.labels.predictor_of_row
        values = known(self._expected(where, self.labels.exposure), where)
        return self._frame(values, self.labels.rows)

    def _frame(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index=index.copy(), columns=self.columns, copy=False)


class Estimates(Tables):
    """A posterior's summaries, and the record of the route that led to it."""

    def __init__(
        self, study: Study, timings: dict[str, float], diagnostics: dict[str, Any]
    ) -> None:
        super().__init__(study.labels)
        self.study, self.timings, self.diagnostics = study, timings, diagnostics

    @property
    def converged(self) -> bool:
        return not self.diagnostics["warnings"]

    @cached_property
    def cautions(self) -> list[str]:
        """Where the data reject one of the model's defaults."""
        study, sided = self.study, self._one_sided()
        return [
            *doubts.of_one_sided(study, sided),
            *cautions.of_slopes(study, self.fixed, doubts.one_sided_slopes(study, sided)),
            *self._cautions_of_parts(),
            *doubts.of_approximation(self.diagnostics.get("doubtful")),
        ]

    def _one_sided(self) -> one_sided.OneSided | None:
        with serial_blas(), suppress(one_sided.Unbounded):
            return one_sided.find(self.study.problem)
        return None

    def _observed(self) -> tuple[Floats, Floats]:
        """The means and the variances of the predictors with data."""
        means, sds = self._predictors(np.arange(self.study.problem.likelihood.size)).T[:2]
        return means, sds**2

    @cached_property
    def risk_cautions(self) -> list[str]:
        """For whoever reads `risk`."""
        if not self.study.averaged:
            return []
        medians = self._risks(np.arange(len(self.study.problem.predictors)))[:, _MEDIAN]
        return list(cautions.of_mean_risk(self.study, np.nan_to_num(medians)))

    @property
    def notices(self) -> list[str]:
        """All of them: on the table, on the model, and on the fit."""
        before = (*self.study.rows.notices, *self.study.description.notes)
        after = (*self.diagnostics.get("notes", ()), *self.cautions, *self.risk_cautions)
        return list(dict.fromkeys((*before, *after)))

    def _cautions_of_parts(self) -> list[str]:
        problem = self.study.problem
        if not self.converged or not any(cautions.centred_parts(self.study)):
            return []
        own = problem.runs[-1]
        medians = zip(problem.hyperparameters[own], self._hyperparameters()[own], strict=True)
        theta = np.array([each.internal(row[_MEDIAN]) for each, row in medians])
        with np.errstate(all="ignore"):
            return list(cautions.of_parts(self.study, *self._observed(), theta))

    @abstractmethod
    def _above(self, limit: float, where: Integers) -> Floats:
        """The probability that each of some predictors is above `limit`."""

    @abstractmethod
    def summary(self) -> str:
        """What printing it shows."""

    def densities(self) -> list[tuple[Floats, Floats]] | None:
        """For each free hyperparameter, an even grid of its θ and the masses on it; or None if
        the result has no common hyperparameters."""
        return None

    def exceedance(self, threshold: float) -> pd.Series:
        family, where = self.labels.family, self.labels.predictor_of_cell
        with np.errstate(all="ignore"):
            limit = float(family.link(np.array(number("threshold", threshold))))
        if not np.isfinite(limit):
            low, high = family.inverse_link(np.array([-np.inf, np.inf]))
            raise InputError(
                f"threshold={threshold!r} is outside the range of this model's risk. Give a value "
                f"strictly between {low:g} and {high:g}, on the scale of fit.risk."
            )
        values = known(self._above(limit, where), where)
        return pd.Series(values, index=self.labels.cells, name="exceedance")


def known(values: Floats, where: Integers) -> Floats:
    """The values, with NaN where there is no predictor."""
    values[where < 0] = np.nan
    return values
