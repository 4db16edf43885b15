"""Each cell's rate: the exposure-weighted mean of its rows' risks.

`risk` averages the rows' predictors instead, and so lies below the rate where the rows differ.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.merged import Merged
from hymik._answers.replay import sampler_of
from hymik._answers.tables import Estimates
from hymik._base.machine import serial_blas
from hymik._base.typing import Floats, Integers

_DRAWS = (200, 2000)
_VALUES = 50_000_000  # predictors times draws, within those bounds


class Rates:
    """From seeded joint draws where a cell has several predictors, and elsewhere as `risk`."""

    def __init__(self, fit: Estimates) -> None:
        self._fit = fit
        self._parts = list(_parts(fit)) if fit.study.averaged else []

    @classmethod
    def of(cls, fit: Estimates) -> "Rates":
        """Kept with the fit, since every picture asks."""
        if "rates" not in vars(fit):
            vars(fit)["rates"] = cls(fit)
        return vars(fit)["rates"]

    @property
    def table(self) -> pd.DataFrame:
        table = self._fit.risk[summaries.COLUMNS].copy()
        for cells, _, described in self._parts:
            table.iloc[cells] = described
        return table

    def exceedance(self, threshold: float) -> pd.Series:
        chances = self._fit.exceedance(threshold)
        for cells, draws, _ in self._parts:
            chances.iloc[cells] = np.mean(draws > threshold, axis=0)
        return chances


def _parts(fit: Estimates) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Some cells, their rates' draws, and the summaries of those."""
    times, areas = fit.study.rows.shape
    sources: list[tuple[Estimates, Integers]] = [(fit, np.arange(areas))]
    if isinstance(fit, Merged):
        homes = {key: np.where(p.at_home, p.areas, -1) for key, p in fit.places.items()}
        sources = [(piece, homes[key]) for key, piece in fit.pieces.items()]
    for source, area in sources:
        cells = (area[:, None] * times + np.arange(times)).ravel()
        average = source.labels.predictor_of_cell - len(source.study.problem.predictors.places)
        if (kept := (average >= 0) & (cells >= 0)).any():
            with np.errstate(over="ignore", invalid="ignore"), serial_blas():
                draws = _drawn(source, average[kept])
                yield cells[kept], draws, summaries.of_draws(draws)


def _drawn(fit: Estimates, averages: Integers) -> Floats:
    predictors = fit.study.problem.predictors
    count, weights = (
        int(np.clip(_VALUES // len(predictors), *_DRAWS)),
        predictors.averages[averages],
    )
    rates = np.empty((count, len(averages)))
    for draws, outputs in sampler_of(fit, count, np.random.default_rng(0)).batches():
        risks = fit.labels.family.inverse_link(outputs[:, : len(predictors.places)])
        rates[draws] = (weights @ risks.T).T
    return rates
