"""Where each table's rows lie among the posterior's outputs, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hymik._base.typing import Floats, Integers
from hymik._model.families import Family
from hymik._model.observations import Observations
from hymik._model.parameters import Hyperparameter
from hymik._model.predictors import Predictors
from hymik._model.terms import Term


@dataclass(frozen=True)
class Labels:
    areas: pd.Index
    times: pd.Index
    rows: pd.Index
    fixed: tuple[str, ...]
    hyperparameters: tuple[Hyperparameter, ...]
    outputs: dict[str, slice]  # "predictors", "fixed" and each term's name
    predictor_of_row: Integers
    predictor_of_cell: Integers  # in the order of `cells`, or -1
    exposure: Floats
    family: type[Family]

    @classmethod
    def of(
        cls,
        terms: Sequence[Term],
        predictors: Predictors,
        hyperparameters: tuple[Hyperparameter, ...],
        rows: Observations,
        areas: Sequence[str],
        family: type[Family],
    ) -> "Labels":
        fixed = ("intercept", *rows.covariate_names)
        sizes = {"predictors": len(predictors.area), "fixed": len(fixed)}
        sizes |= {term.name: term.effects for term in terms}
        ends = np.cumsum(list(sizes.values())).tolist()
        return cls(
            areas=pd.Index(areas, name="area"),
            times=rows.times,
            rows=rows.index,
            fixed=fixed,
            hyperparameters=hyperparameters,
            outputs={name: slice(e - sizes[name], e) for name, e in zip(sizes, ends, strict=True)},
            predictor_of_row=predictors.of_row,
            predictor_of_cell=predictors.of_cell.T.ravel(),
            exposure=rows.exposure,
            family=family,
        )

    @property
    def cells(self) -> pd.MultiIndex:
        """Every (area, time), with times fastest."""
        return pd.MultiIndex.from_product([self.areas, self.times], names=["area", "time"])

    def arrange(self, term: str, values: Floats) -> tuple[Floats, pd.Index]:
        """A term's rows in the order of its table, and their labels."""
        if term == "interaction":  # its own order has areas fastest
            grid = values.reshape(len(self.times), len(self.areas), -1)
            return grid.swapaxes(0, 1).reshape(values.shape), self.cells
        if term == "season":
            return values, pd.RangeIndex(1, len(values) + 1, name="season")
        return values, {"temporal": self.times, "spatial": self.areas}[term]
