"""What every kind of result offers."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import Any, Generic, TypeVar

import pandas as pd

from hymik._answers.tables import Estimates, Tables
from hymik._api.findings import Findings
from hymik._api.keeping import Kept
from hymik._api.plots import Plots
from hymik._base.notices import notice
from hymik._pictures import report

T = TypeVar("T", bound=Tables)
E = TypeVar("E", bound=Estimates)


class Labelled(Kept, Generic[T]):
    def __init__(self, tables: T) -> None:
        self._tables = tables

    @property
    def _kept(self) -> T:
        return self._tables

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        """The hyperparameters on their natural scale. A fixed one does not vary."""
        return self._tables.hyperparameters

    @cached_property
    def fixed(self) -> pd.DataFrame:
        """The intercept and the covariates' slopes, in the data's own units."""
        return self._tables.fixed

    @cached_property
    def effects(self) -> Mapping[str, pd.DataFrame]:
        """A table for each term, by its name, and indexed by its columns."""
        return self._tables.effects

    @cached_property
    def temporal(self) -> pd.DataFrame | None:
        """α, by time; None unless the model has exactly one term over time alone."""
        return self._tables.in_role("temporal")

    @cached_property
    def spatial(self) -> pd.DataFrame | None:
        """γ, by area; None unless the model has exactly one term over the areas alone."""
        return self._tables.in_role("spatial")

    @cached_property
    def season(self) -> pd.DataFrame | None:
        """The seasonal effect, numbered from 1 at the first time; None if the model has none."""
        return self._tables.in_role("season")

    @cached_property
    def interaction(self) -> pd.DataFrame | None:
        """δ, by area and time; None unless the model has exactly one term over both."""
        return self._tables.in_role("interaction")

    @cached_property
    def predictor(self) -> pd.DataFrame:
        """The linear predictor without the exposure, for each row of the data."""
        return self._tables.predictor

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The inverse link of the predictor, by area and time: a relative risk, or a probability.

        A cell's predictor is the exposure-weighted mean of its rows', so the risk is missing in a
        cell that needs other columns and has no row.
        """
        return self._tables.risk

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The expected response, for each row of the data."""
        return self._tables.fitted


class Result(Labelled[E], Findings):
    _tables: E

    def __init__(self, tables: E) -> None:
        super().__init__(tables)
        self.converged: bool = tables.converged
        self.timings: dict[str, float] = tables.timings
        self.diagnostics: dict[str, Any] = tables.diagnostics

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The inverse link of the predictor, by area and time: a relative risk, or a probability.

        A cell's predictor is the exposure-weighted mean of its rows', so the risk is missing in a
        cell that needs other columns and has no row. Where the rows differ it is not the cell's
        rate, which `aggregate` gives.

        Warns:
            InputWarning: If it is more than 10% from the rate overall.
        """
        for text in self._tables.risk_cautions:
            notice(text)
        return self._tables.risk

    def exceedance(self, threshold: float = 1.0) -> pd.Series:
        """The probability that `risk` is above `threshold`, with the index of `risk`."""
        _ = self.risk  # for its warning
        return self._tables.exceedance(threshold)

    @property
    def plot(self) -> Plots:
        """Figures of the fit. They need the extra ``plot``."""
        return Plots(self)

    def report(
        self,
        path: str | PathLike[str],
        *,
        title: str | None = None,
        source: str | None = None,
        date: str | None = None,
        names: str | Mapping[Any, Any] | pd.Series | None = None,
        suppress_below: int | None = None,
        regions: str | Mapping[Any, Any] | pd.Series | None = None,
        standard: pd.Series | None = None,
    ) -> None:
        """Write the fit as one HTML page that needs no network.

        Args:
            path: Where to write it.
            title: The page's heading.
            source: Where the data came from, for the head of the page.
            date: For the head of the page; by default today.
            names: The areas' names: a column of the data or of the map, or a mapping from area.
            suppress_below: Counts under this, and what would reveal them, stay out of the page.
            regions: The areas' regions, given like `names`, whose rates and totals it then shows.
            standard: Weights to standardise the regions' rates by, as for `aggregate`.
        """
        report.write(
            self._tables,
            path,
            title=title,
            source=source,
            date=date,
            names=names,
            suppress_below=suppress_below,
            regions=regions,
            standard=standard,
        )

    def __repr__(self) -> str:
        return self._tables.summary()
