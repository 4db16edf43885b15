"""A fit's cells as a grid (areas, times), with one of either where the model has none."""

import numpy as np
import pandas as pd

from hymik._answers.rates import Rates
from hymik._answers.tables import Estimates
from hymik._base.typing import Floats
from hymik._graph.geometry import Geometry
from hymik._model.study import Study

BAND = ["q025", "q500", "q975"]


def gridded(study: Study) -> bool:
    """Otherwise its cells are just its rows."""
    return study.labels.areas is not None or study.labels.times is not None


def grid(study: Study, values: pd.Series) -> Floats:
    """For a column with the index of `risk`."""
    return values.to_numpy(dtype=float).reshape(study.rows.shape[::-1])


def total(study: Study, values: Floats) -> Floats:
    """The sum over each cell's observed rows. That of the responses is NaN if one is suppressed."""
    rows, (times, areas) = study.rows, study.rows.shape
    cell, seen = rows.places.area * times + rows.places.time, rows.informative
    return np.bincount(cell[seen], values[seen], areas * times).reshape(areas, times).astype(float)


def band(fit: Estimates) -> Floats:
    """(areas, times, 3) the cells' rates, which every picture shows in place of `risk`."""
    table = Rates.of(fit).table
    return np.stack([grid(fit.study, table[column]) for column in BAND], axis=-1)


def exceedance(fit: Estimates, threshold: float) -> Floats:
    return grid(fit.study, Rates.of(fit).exceedance(threshold))


def geometry(study: Study) -> Geometry | None:
    graph = study.chosen.graph
    return None if graph is None or study.labels.areas is None else graph._geometry
