"""The picture of a distributed lag, from the posterior means of its coefficients."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hymik._answers.tables import Estimates
from hymik._model.formula import Lag
from hymik._model.study import Study
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side
from hymik._tables.lags import CrossBasis

_VALUES = 41


def by_name(study: Study) -> dict[str, tuple[Lag, CrossBasis]]:
    pairs = zip(study.chosen.formula.lags, study.rows.lags, strict=True)
    return {f"lag({lag.column})": (lag, basis) for lag, basis in pairs}


def effect(fit: Estimates, name: str) -> Effect:
    """The effect is linear in the coefficients, so its mean needs only theirs. Its interval would
    need their covariance."""
    (lag, basis), single = by_name(fit.study)[name], Side.crossed([])
    means = fit.fixed.loc[basis.names(lag.column), "mean"].to_numpy()
    surface = means.reshape(-1, len(basis.lags)) @ basis.in_lag().T
    down, qualifier = single, f" per unit of {lag.column}"
    if lag.knots:
        values = np.linspace(basis.values[-1], basis.values[0], _VALUES)
        reference = np.median(lag.knots, keepdims=True)
        surface = (basis.in_value(values) - basis.in_value(reference)) @ surface
        down = Side(lag.column, pd.Index(values))
        qualifier = f" against {lag.column} = {reference[0]:g}"
    scale, band = Scale.of_effect(fit.study, qualifier), np.full((1, *surface.shape, 3), np.nan)
    band[..., 1] = scale.inverse(surface)
    return Effect(
        kind="heat" if lag.knots else "curve",
        title=f"Lagged effect of {lag.column}",
        written=str(lag),
        scale=scale if lag.knots else replace(scale, least=0.0),  # a slope's unit is its column's
        band=band,
        panels=single,
        down=down,
        along=Side("lag", pd.RangeIndex(lag.lags + 1)),
        note="It is drawn at the posterior means of its coefficients, without intervals.",
    )
