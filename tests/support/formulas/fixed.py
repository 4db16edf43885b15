"""The columns of the fixed effects."""

from itertools import product

import numpy as np
import pandas as pd

from support.formulas.levels import grid_of, labels_of
from support.formulas.terms import Lag, Trend


def cardinal_splines(x, knots):
    """Natural cubic splines at x, each of which is one at its own knot and zero at the others.

    They are combinations of the truncated powers in Hastie, Tibshirani and Friedman (2009), 5.2.1.
    """
    knots = np.asarray(knots, float)

    def powers(at):
        cubes = np.maximum(at[:, None] - knots, 0) ** 3
        d = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
        return np.column_stack([np.ones(len(at)), at, d[:, :-1] - d[:, -1:]])

    return powers(np.asarray(x, float)) @ np.linalg.inv(powers(knots))


def fixed_design(problem, rows):
    """One named column for each fixed effect. A row without its full history has NaN."""
    columns = {"intercept": np.ones(len(rows))}
    for part in problem.parts:
        if isinstance(part, str):
            columns |= _covariate(part, rows)
        elif isinstance(part, Trend):
            times = pd.Index(grid_of(problem.data[part.column]))
            columns["trend"] = times.get_indexer(rows[part.column]) - (len(times) - 1) / 2
        elif isinstance(part, Lag):
            columns |= _lag(part, problem)
    return pd.DataFrame(columns)


def _covariate(text, rows):
    """A column or a product of columns. Labels are contrasted with their first."""

    def coded(name):
        column = rows[name]
        if pd.api.types.is_numeric_dtype(column):
            return [(name, column)]
        return [(f"{name}[T.{label}]", column == label) for label in labels_of(column)[1:]]

    pairs = (zip(*choice, strict=True) for choice in product(*map(coded, text.split(":"))))
    return {":".join(names): np.prod(np.array(values, float), axis=0) for names, values in pairs}


def _lag(lag, problem):
    """The lagged column has one value in each cell, and the times are consecutive integers."""
    data = problem.data
    series = data[problem.area] if problem.area else np.zeros(len(data))
    cells = list(zip(series, data[problem.time], strict=True))
    value, lags = dict(zip(cells, data[lag.column], strict=True)), range(lag.lags + 1)
    history = np.array([[value.get((s, t - back), np.nan) for back in lags] for s, t in cells])

    labels, in_value = [""], history[:, :, None]
    if lag.knots:
        knots = [data[lag.column].min(), *lag.knots, data[lag.column].max()]
        labels = [f"{knot:g}, " for knot in knots[1:]]
        in_value = cardinal_splines(history.ravel(), knots)[:, 1:].reshape(*history.shape, -1)
    lag_knots = [0, *lag.lag_knots, lag.lags]
    sums = np.einsum("rlv,lk->vkr", in_value, cardinal_splines(lags, lag_knots))
    names = [f"{lag.column}[{label}lag {knot:g}]" for label in labels for knot in lag_knots]
    return dict(zip(names, sums.reshape(len(names), -1), strict=True))
