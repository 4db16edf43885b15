"""The pictures of a distributed lag: its effect at each lag, and their sum."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hymik._answers.merged import Merged
from hymik._answers.tables import Estimates
from hymik._base.typing import Floats
from hymik._model.formula import Lag
from hymik._model.study import Study
from hymik._pictures.plots import budget
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side
from hymik._tables.columns import find, numbers
from hymik._tables.lags import CrossBasis

_VALUES = 41
_LEAST_DRAWS = 100


def by_name(study: Study) -> dict[str, tuple[Lag, CrossBasis]]:
    pairs = zip(study.chosen.formula.lags, study.rows.lags, strict=True)
    return {f"lag({lag.column})": (lag, basis) for lag, basis in pairs}


def effects(fit: Estimates, name: str) -> tuple[Effect, Effect]:
    """By lag, and summed over the lags. Both are linear in the lag's coefficients."""
    (lag, basis), single = by_name(fit.study)[name], Side.crossed([])
    values, reference = _values(fit.study, lag, basis)
    in_value, in_lag = basis.in_value(values) - basis.in_value(reference), basis.in_lag()
    means, covariance, note = _coefficients(fit, basis.names(lag.column))
    ratio = Scale.of_effect(fit.study, f" against {lag.column} = {reference[0]:g}")

    def band(by_value: Floats, by_lag: Floats) -> Floats:
        design = np.kron(by_value, by_lag)
        sds = np.sqrt(np.maximum(np.sum(design @ covariance * design, axis=1), 0))
        reach = np.column_stack([ndtri(0.025) * sds, np.zeros(len(sds)), ndtri(0.975) * sds])
        return ratio.inverse((design @ means)[:, None] + reach).reshape(1, -1, len(by_lag), 3)

    summed = Effect(
        kind="curve",
        title=f"Effect of {lag.column}, summed over lags",
        written=str(lag),
        scale=ratio,
        band=band(in_value[::-1], in_lag.sum(axis=0, keepdims=True)).swapaxes(1, 2),
        panels=single,
        down=single,
        along=Side(lag.column, pd.Index(values[::-1])),
        note=note,
    )
    steps = Side("lag", pd.RangeIndex(lag.lags + 1))
    each = replace(summed, title=f"Lagged effect of {lag.column}", along=steps)
    if lag.knots:
        down = Side(lag.column, pd.Index(values))
        return replace(each, kind="heat", band=band(in_value, in_lag), down=down), summed
    # A slope's unit is its column's, so it has no least reach.
    slope = replace(Scale.of_effect(fit.study, f" per unit of {lag.column}"), least=0.0)
    return replace(each, scale=slope, band=band(np.ones((1, 1)), in_lag)), summed


def _values(study: Study, lag: Lag, basis: CrossBasis) -> tuple[Floats, Floats]:
    """The range, downwards, and the reference of `curve`; or stand-ins if the table is lost."""
    known = np.array(basis.values if lag.knots else [0.0, 1.0])
    if study.data is not None:
        known = numbers(find(study.data, lag.column, "lag"), "column", "Make it numeric.")
    values = np.linspace(np.nanmax(known), np.nanmin(known), _VALUES)
    return values, np.nanquantile(known, [0.5], method="lower")


def _coefficients(fit: Estimates, names: list[str]) -> tuple[Floats, Floats, str]:
    """Their means and covariance, and a note. Few draws give an sd better than a quantile."""
    means = fit.fixed.loc[names, "mean"].to_numpy()
    if isinstance(fit, Merged):
        return means, np.full((len(names),) * 2, np.nan), "A fit in pieces gives it no intervals."
    stream, fixed = budget.stream(fit, _LEAST_DRAWS), fit.labels.outputs["fixed"]
    where = [fixed.start + fit.labels.fixed.index(name) for name in names]
    away = np.vstack([outputs[:, where] for _, outputs, _ in stream.batches()]) - means
    note = f"Intervals are normal, with sds from {stream.draws:,} joint draws."
    return means, away.T @ away / len(away), note
