"""The rows that a finding sums over: the fitted ones, or new ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import rows as named_rows
from hymik._base.names import has_column
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.new_rows import read_new_rows, with_time
from hymik._model.places import Places
from hymik._model.study import Study
from hymik._tables.columns import find
from hymik._tables.frames import as_pandas


@dataclass(frozen=True, eq=False)
class Rows:
    study: Study
    table: pd.DataFrame | None
    index: pd.Index
    places: Places
    exposure: Floats
    sizes: Floats  # what the family takes beside the response
    predictors: Integers | None = None  # of fitted rows: each one's, or -1

    @classmethod
    def fitted(cls, study: Study) -> "Rows":
        rows, where = study.rows, study.labels.predictor_of_row
        return cls(study, study.data, rows.index, rows.places, rows.exposure, rows.sizes, where)

    @classmethod
    def new(cls, study: Study, new_data: Any, noisy: bool) -> "Rows":
        """Only `noisy` rows, for which responses are drawn, need a known variance."""
        table = as_pandas(new_data, "new_data")
        rows = read_new_rows(table, study, ("exposure", "trials", *["variance"] * noisy))
        return cls(
            study, with_time(table, study), rows.index, rows.places, rows.exposure, rows.sizes
        )

    def __len__(self) -> int:
        return len(self.index)

    def take(self, rows: Integers) -> "Rows":
        """Some of the fitted ones, without the table."""
        assert self.predictors is not None
        arrays = self.exposure[rows], self.sizes[rows], self.predictors[rows]
        return Rows(self.study, None, self.index[rows], self.places.take(rows), *arrays)

    def estimated(self) -> Booleans:
        """Those that have a predictor, with a notice if any has not."""
        if self.predictors is None:
            return np.ones(len(self), dtype=bool)
        if (lacking := self.predictors < 0).any():
            notice(
                f"The lags reach back to values that the table lacks in "
                f"{named_rows(self.index, lacking)}. Those rows have no estimates, and are left "
                "out of the sums."
            )
        return ~lacking

    def column(self, name: Any, role: str) -> pd.Series:
        table = pd.DataFrame() if self.table is None else self.table
        try:
            return find(table, name, role)
        except InputError as error:
            if self.predictors is None or has_column(table, str(name)):
                raise
            raise InputError(
                f"{error} A fit that was saved or pickled keeps only its model's columns; group "
                "its rows by a mapping from area to group, or by a Series with the data's index."
            ) from None
