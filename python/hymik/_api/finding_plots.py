"""The part of `fit.plot` that draws the findings."""

from collections.abc import Hashable, Mapping
from importlib import import_module
from typing import Any

import pandas as pd

from hymik._answers.findings.groups import By
from hymik._answers.findings.stream import DRAWS, Stream
from hymik._answers.sampler import Seed
from hymik._answers.tables import Estimates
from hymik._api.findings import Findings
from hymik._base.extras import require
from hymik._pictures.plots import tabled


class FindingPlots:
    """Each passes its arguments, but for `ax`, to the finding of its name."""

    def __init__(self, fit: Findings) -> None:
        self._findings = fit
        self._fit: Estimates = fit._tables

    def aggregate(
        self,
        by: By = None,
        quantity: str = "rate",
        standard: pd.Series | None = None,
        *,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """`Fit.aggregate`: a curve for each group if `by` has the time, or ranked intervals."""
        draw, study = drawing("findings").groups, self._fit.study
        table = self._findings.aggregate(by, quantity, standard, **options)
        return draw(study, table, tabled.of_totals(study, quantity, standard is not None), ax)

    def ranks(self, by: By = None, *, most: int | None = 30, ax: Any = None, **options: Any) -> Any:
        """`Fit.ranks`, as intervals for the `most` highest groups, or with None for all."""
        return drawing("findings").ranks(self._findings.ranks(by, **options), most, ax)

    def contrast(
        self,
        first: Any = None,
        second: Any = None,
        *,
        kind: str = "ratio",
        quantity: str = "rate",
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """`Fit.contrast`, drawn like `aggregate`."""
        draw = drawing("findings").contrasts
        table = self._findings.contrast(first, second, kind=kind, quantity=quantity, **options)
        return draw(self._fit.study, table, kind, quantity, ax)

    def attributable(
        self,
        column: Hashable,
        reference: Any,
        by: By = None,
        quantity: str = "count",
        *,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """`Fit.attributable`, drawn like `aggregate`."""
        draw = drawing("findings").groups
        table = self._findings.attributable(column, reference, by, quantity, **options)
        scale = tabled.plain(f"{quantity.capitalize()} attributable to {column}", 0.0)
        return draw(self._fit.study, table, scale, ax)

    def ratios(self, per: Mapping[str, float] | None = None, *, ax: Any = None) -> Any:
        """`Fit.ratios`, as intervals on a log axis."""
        return drawing("findings").ratios(self._findings.ratios(per), per, ax)

    def curve(
        self,
        column: Hashable,
        at: Any = None,
        reference: Any = None,
        *,
        lag: int | str = "all",
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """`Fit.curve` with its band, as a ratio unless the family is Gaussian.

        Categories get intervals. A lagged column is summed over its lags, unless `lag` names one.
        """
        draw = drawing("findings").curve
        return draw(self._fit.study, self._curve(column, at, reference, options), lag, ax)

    def lags(
        self,
        column: Hashable,
        at: Any = None,
        reference: Any = None,
        *,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """`Fit.curve` over value and lag: the surfaces of the median and of the interval's ends.

        With at most six values in `at`, a curve over the lags for each.
        """
        draw = drawing("findings").lags
        return draw(self._fit.study, self._curve(column, at, reference, options), ax)

    def excess(self, new_data: Any, by: By = None, *, ax: Any = None, **options: Any) -> Any:
        """`Fit.excess`, as observed totals against the band of the expected; by default by time."""
        draw, study = drawing("checks").excess, self._fit.study
        by = study.chosen.columns["time"] if by is None else by
        return draw(study, self._findings.excess(new_data, by, **options), ax)

    def forecast(
        self, new_data: Any, by: By = None, *, draws: int = DRAWS, seed: Seed = 0, ax: Any = None
    ) -> Any:
        """A fan of the total response of `new_data` at each time, with a panel for each group.

        Before it stand the observed totals of the same areas. The arguments are those of `excess`,
        but `new_data` needs no response.
        """
        return drawing("fans").forecast(Stream(self._fit, draws, seed), new_data, by, ax)

    def fitted(self, by: By = None, *, ax: Any = None, **options: Any) -> Any:
        """`Fit.check_fitted`: observed against fitted, or both over time if `by` has the time."""
        draw = drawing("checks").fitted
        return draw(self._fit.study, self._findings.check_fitted(by, **options), ax)

    def held_out(self, table: pd.DataFrame, *, ax: Any = None) -> Any:
        """Observed against predicted, from a table of `Model.cross_validate` or `backtest`."""
        return drawing("checks").against(self._fit.study, table, "Predicted", ax)

    def pit(self, ax: Any = None, *, bins: int = 20) -> Any:
        """`Fit.check_pit`, with the band in which most bars of a sound model end."""
        return drawing("checks").pit(self._findings.check_pit(bins), ax)

    def moran(self, by: By = None, *, ax: Any = None, **options: Any) -> Any:
        """`Fit.check_moran`: the residuals' I as a dot, on the interval of new responses'."""
        draw = drawing("checks").moran
        return draw(self._fit.study, self._findings.check_moran(by, **options), ax)

    def _curve(self, column: Any, at: Any, reference: Any, options: Any) -> pd.DataFrame:
        quantity = "predictor" if self._fit.labels.family.link_name == "identity" else "ratio"
        return self._findings.curve(column, at, reference, quantity=quantity, **options)


def drawing(module: str) -> Any:
    require("matplotlib", "plot")
    return import_module(f"hymik._pictures.plots.{module}")
