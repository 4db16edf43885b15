"""A fit's cells as a grid (areas, times), with one of either where the model has none."""

import numpy as np
import pandas as pd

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
    """The sum over each cell's observed rows."""
    rows, (times, areas) = study.rows, study.rows.shape
    cell, seen = rows.places.area * times + rows.places.time, rows.informative
    return np.bincount(cell[seen], values[seen], areas * times).reshape(areas, times).astype(float)


def averaged(study: Study) -> bool:
    """Whether some cells' risks average over rows that differ, on a link that is not linear."""
    mixed = study.problem.predictors.averages.shape[0] > 0
    return mixed and study.labels.family.link_name != "identity"


def crude(study: Study) -> bool:
    """Whether a cell's risk estimates its total response over its total exposure."""
    return study.labels.family.proportional and not averaged(study)


def geometry(study: Study) -> Geometry | None:
    graph = study.chosen.graph
    return None if graph is None or study.labels.areas is None else graph._geometry
