"""The checked contents of the user's table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families import Family, Intervals
from hymik._model.places import Places, Reading
from hymik._tables.lags import CrossBasis

_BY_ROW = ("response", "exposure", "variance", "complete", "lowest", "highest", "added")


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of the data, in their order, as arrays that share nothing with the table."""

    index: pd.Index
    places: Places
    areas: pd.Index | None  # the graph's, or without one the column's
    times: pd.Index | None  # the whole grid, with the steps that have no rows
    response: Floats  # NaN where it is missing or suppressed, or the row is not complete
    exposure: Floats  # or the trials, or ones; a row with zero carries no information
    covariate_names: tuple[str, ...]  # the covariates', the lags', and then any trend's
    spans_trend: bool  # whether the fixed effects include a linear function of time
    labels: Mapping[Reading, pd.Index] = field(default_factory=dict)  # of `places.levels`
    variance: Floats | None = None  # where it is known
    complete: Booleans | None = None  # if there are lags, whether the row has all its history
    lags: tuple[CrossBasis, ...] = ()
    notices: tuple[str, ...] = ()  # what was assumed or repaired on the way in
    # If any count is suppressed, the bounds of each that is, and NaN elsewhere.
    lowest: Floats | None = None
    highest: Floats | None = None
    added: Booleans | None = None  # if any is, whether the row was absent and is taken as zero

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest that each response may be, or NaN."""
        if self.lowest is None or self.highest is None:
            return self.response, self.response
        return np.fmax(self.response, self.lowest), np.fmax(self.response, self.highest)

    @property
    def informative(self) -> Booleans:
        return ~np.isnan(self.bounds[0]) & (self.exposure > 0)

    @property
    def cell(self) -> Integers:
        """Each row's place in a grid of `shape`."""
        return self.places.time * self.shape[1] + self.places.area

    @property
    def measured(self) -> Booleans:
        """Whether each area has an informative row."""
        return np.bincount(self.places.area[self.informative], minlength=self.shape[1]) > 0

    @property
    def centre(self) -> Floats:
        """The covariates' means over the informative rows. Weighted by exposure, they stay the same
        when rows are split or pooled."""
        weights = np.where(self.informative, self.exposure / self.exposure.max(), 0)
        used = weights > 0
        return np.average(self.places.covariates[used], 0, weights[used])

    def family(self, kind: type[Family], where: Booleans) -> Family:
        """The likelihood of some informative rows."""
        lowest, highest = (bound[where] for bound in self.bounds)
        if self.lowest is None or np.array_equal(lowest, highest):
            return kind(lowest, self.sizes[where])
        return Intervals(kind, lowest, highest, self.exposure[where])

    def take(self, rows: Any) -> "Observations":
        arrays = {name: x[rows] for name in _BY_ROW if (x := getattr(self, name)) is not None}
        return replace(self, index=self.index[rows], places=self.places.take(rows), **arrays)

    def without(self, where: Booleans) -> "Observations":
        """With the responses of these rows unknown."""
        given = (name for name in ("response", "lowest", "highest") if vars(self)[name] is not None)
        arrays: Any = {name: np.where(where, np.nan, vars(self)[name]) for name in given}
        return replace(self, **arrays)

    @property
    def sizes(self) -> Floats:
        """What the family takes beside the response."""
        return self.exposure if self.variance is None else self.variance

    @property
    def shape(self) -> tuple[int, int]:
        """How many times and areas there are; one where the model has none."""
        times, areas = (1 if labels is None else len(labels) for labels in (self.times, self.areas))
        return times, areas

    def labels_of(self, reading: Reading) -> pd.Index:
        labels = {"area": self.areas, "time": self.times}.get(reading.rule)
        return self.labels[reading] if labels is None else labels
