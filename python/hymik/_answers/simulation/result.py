"""What `simulate` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """A simulated table, and the truth behind it.

    Each true value is a Series with the name and the index of the `Fit` table that estimates it.
    In ``data, truth = simulate(...)``, ``truth`` is this whole object.
    """

    data: pd.DataFrame
    hyperparameters: pd.Series
    fixed: pd.Series
    temporal: pd.Series
    spatial: pd.Series
    predictor: pd.Series
    risk: pd.Series
    fitted: pd.Series
    season: pd.Series | None = None
    interaction: pd.Series | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self))

    def __repr__(self) -> str:
        sizes = (
            f"{len(self.data):,} rows, {len(self.spatial):,} areas, {len(self.temporal):,} times"
        )
        values = [*self.fixed.items(), *self.hyperparameters.items()]
        return f"<Simulation: {sizes}; {', '.join(f'{name}={x:g}' for name, x in values)}>"
