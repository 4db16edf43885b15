"""The levels of a call, and the level of each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

ORDERED = ("rw1", "rw2", "ar1", "ar2")


@dataclass(frozen=True)
class Axis:
    labels: pd.Index  # named by the column
    locate: Callable  # the positions of a column's values
    binned: bool = False
    column: str | None = None  # if the labels are not its values, and have another name

    def indicators(self, rows):
        positions = np.asarray(self.locate(rows[self.column or self.labels.name]))
        assert (positions >= 0).all()
        return np.eye(len(self.labels))[positions]

    def indicators_with_exact_slope(self, rows):
        """As `indicators`, but a straight line over the bins is read at each row's own value."""
        indicators = self.indicators(rows)
        if not self.binned:
            return indicators
        midpoints = self.labels.to_numpy()
        line = midpoints - midpoints.mean()
        beyond = rows[self.labels.name].to_numpy() - indicators @ midpoints
        return indicators + np.outer(beyond, line / (line @ line))


def labels_of(column):
    """The labels that occur, sorted; a categorical sorts in its own order."""
    return column.drop_duplicates().sort_values().tolist()


def grid_of(column):
    """The levels of an ordered column, with those that no row has."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.categories.tolist()
    labels = labels_of(column)
    if isinstance(labels[0], str):
        return sorted(labels, key=lambda label: int(re.match(r"\d+", label)[0]))
    step = min(np.diff(labels))
    return [labels[0] + step * i for i in range(round((labels[-1] - labels[0]) / step) + 1)]


def axis_of(call, problem):
    column, options = problem.data[call.column], call.options
    if bins := options.get("bins"):
        low, span = column.min(), column.max() - column.min()
        return Axis(
            pd.Index(low + span * (np.arange(bins) + 0.5) / bins, name=call.column),
            lambda values: np.minimum(np.floor(bins * (values - low) / span), bins - 1).astype(int),
            binned=True,
        )

    if "graph" in options:
        labels = problem.structures[options["graph"]].areas
    elif call.column == problem.area and problem.map:
        labels = problem.map.areas
    elif call.column == problem.time or call.kind in ORDERED:
        labels = grid_of(column)
    elif isinstance(matrix := problem.structures.get(options.get("structure")), pd.DataFrame):
        labels = matrix.index
    else:
        labels = labels_of(column)
    labels = pd.Index(list(labels), name=call.column)

    if period := options.get("period"):
        phases = pd.Index(np.arange(period) + 1, name="season")
        return Axis(phases, lambda values: labels.get_indexer(values) % period, column=call.column)
    return Axis(labels, lambda values: labels.get_indexer(values.tolist()))
