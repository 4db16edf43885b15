"""The distinct linear predictors of a table: its rows', and those of the risk in every cell."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.observations import Observations


@dataclass(frozen=True)
class Predictors:
    """Each predictor is a cell and its covariates. Those that have data come first."""

    area: Integers
    time: Integers
    covariates: Floats
    observed: int  # how many have data
    informative: Booleans  # (rows) whether the row has a response and an exposure
    of_row: Integers  # (rows) the row's predictor
    of_cell: Integers  # (times, areas) the predictor of the cell's risk, or -1


def find_predictors(data: Observations, areas: int, trend: bool) -> Predictors:
    """With `trend`, the last covariate is a function of time, and so is known in every cell."""
    times = len(data.times)
    cell = data.time * areas + data.area
    informative = ~np.isnan(data.response) & (data.exposure > 0)
    key, example = _distinct(cell, data.covariates[:, : data.covariates.shape[1] - trend])
    has_data = np.bincount(key, informative) > 0
    order = np.argsort(~has_data, kind="stable")
    example = example[order]
    cells, covariates = cell[example], data.covariates[example]

    # A cell whose rows share one predictor has that for its risk. Others need one of their own.
    distinct = np.bincount(cells, minlength=times * areas)
    of_cell = np.full(times * areas, -1)
    of_cell[cells] = np.arange(len(cells))
    needs_row = data.covariates.shape[1] > trend
    extra = np.flatnonzero(distinct > 1 if needs_row else distinct == 0)
    of_cell[extra] = len(cells) + np.arange(len(extra))
    means = _cell_means(data, cell, extra)
    if trend:
        means[:, -1] = extra // areas - (times - 1) / 2
    cells = np.concatenate([cells, extra])
    return Predictors(
        area=cells % areas,
        time=cells // areas,
        covariates=np.vstack([covariates, means]),
        observed=int(has_data.sum()),
        informative=informative,
        of_row=np.argsort(order)[key],
        of_cell=of_cell.reshape(times, areas),
    )


def _distinct(cell: Integers, covariates: Floats) -> tuple[Integers, Integers]:
    """A number for each distinct cell and covariates, by first appearance, and a row with each."""
    key, seen = pd.factorize(cell)
    for column in covariates.T:
        if len(seen) == len(cell):
            break
        codes, values = pd.factorize(column)
        key, seen = pd.factorize(key * len(values) + codes)
    example = np.empty(len(seen), dtype=np.int64)
    example[key] = np.arange(len(cell))
    return key, example


def _cell_means(data: Observations, cell: Integers, wanted: Integers) -> Floats:
    """The covariates' exposure-weighted means; plain means where a cell has no exposure."""
    means = np.zeros((len(wanted), data.covariates.shape[1]))
    if means.size:
        size = max(cell.max(), wanted.max()) + 1
        weights = np.where(np.bincount(cell, data.exposure)[cell] > 0, data.exposure, 1)
        totals = np.bincount(cell, weights, size)[wanted]
        for column, values in enumerate(data.covariates.T):
            sums = np.bincount(cell, weights * values, size)[wanted]
            np.divide(sums, totals, out=means[:, column], where=totals > 0)
    return means
