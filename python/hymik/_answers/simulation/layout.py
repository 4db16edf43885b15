"""The rows of a simulated table, and the user's values spread over them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.options import whole


class Layout:
    """One row for each area, time and replicate, with replicates fastest and areas slowest."""

    def __init__(self, areas: list[str], times: Any, replicates: int) -> None:
        self.areas = pd.Index(areas)
        if isinstance(times, Iterable) and not isinstance(times, str | bytes):
            self.times = pd.Index(times if isinstance(times, pd.Index) else list(times))
        else:
            self.times = pd.Index(np.arange(whole("times", times)) + 1)
        if self.times.empty or self.times.nlevels > 1 or self.times.has_duplicates:
            raise InputError("times must be a number of steps, or their labels, each given once.")
        self.shape = (len(self.areas), len(self.times), whole("replicates", replicates))
        self.size = int(np.prod(self.shape))

    def table(self) -> pd.DataFrame:
        area, time, _ = np.indices(self.shape).reshape(3, -1)
        return pd.DataFrame({"area": self.areas.take(area), "time": self.times.take(time)})

    def spread(self, name: str, values: Any) -> NDArray[Any]:
        """One value for each row. Pandas objects and dicts match by label, arrays by position."""
        if isinstance(values, Mapping):
            values = pd.Series(dict(values))
        if isinstance(values, pd.Series | pd.DataFrame):
            values = self._by_label(name, values)
        try:
            array = np.asarray(values)
            if array.shape == (self.size,):
                return array.copy()
            padded = array.reshape(array.shape + (1,) * (3 - array.ndim))
            return np.broadcast_to(padded, self.shape).flatten()
        except ValueError:
            raise InputError(
                f"{name} does not fit {self.shape[0]} areas and {self.shape[1]} times. Give one "
                f"value, one for each area, an array of shape {self.shape[:2]}, or one value for "
                f"each of the {self.size:,} rows."
            ) from None

    def add_covariates(
        self, data: pd.DataFrame, covariates: Any, rng: np.random.Generator
    ) -> list[str]:
        """Their names. One that has no values is drawn standard normal."""
        covariates = [covariates] if isinstance(covariates, str) else covariates
        if not isinstance(covariates, Mapping | list | tuple | None):
            raise InputError("covariates must be a list of names, or a dict from names to values.")
        names = list(covariates or ())
        for name in names:
            if not isinstance(name, str) or name in data:
                taken = ", ".join(map(repr, data.columns))
                raise InputError(
                    f"A covariate cannot be named {name!r}. Use text other than {taken}."
                )
            if isinstance(covariates, Mapping):
                data[name] = self.spread(f"The covariate {name!r}", covariates[name])
            else:
                data[name] = rng.standard_normal(self.size)
        return names

    def _by_label(self, name: str, values: pd.Series | pd.DataFrame) -> NDArray[Any]:
        if isinstance(values, pd.Series) and values.index.nlevels == 2:
            _refuse_repeats(name, values.index)
            values = values.unstack()
        array = values.to_numpy()[_positions(name, values.index.map(str), self.areas, "area")]
        if isinstance(values, pd.DataFrame):
            array = array[:, _positions(name, values.columns, self.times, "time")]
        return array


def _positions(name: str, given: pd.Index, wanted: pd.Index, role: str) -> NDArray[np.intp]:
    given, wanted = given.astype(str), wanted.astype(str)
    _refuse_repeats(name, given)
    positions = given.get_indexer(wanted)
    if (positions < 0).any():
        raise InputError(
            f"{name} has no value for the {role} {listing(wanted[positions < 0])}. Index it by "
            f"{role}, or pass a plain array to match by position."
        )
    return positions


def _refuse_repeats(name: str, labels: pd.Index) -> None:
    if labels.has_duplicates:
        repeated = listing(labels[labels.duplicated()].unique())
        raise InputError(f"{name} has several values for {repeated}. Give one for each label.")
