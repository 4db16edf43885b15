"""Where each table's rows lie among the posterior's outputs, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.typing import Floats, Integers
from hymik._model.families import Family
from hymik._model.observations import Observations
from hymik._model.parameters import Hyperparameter
from hymik._model.predictors import Predictors
from hymik._model.term import Term

# Knorr-Held's tables, by the roles of the axes of the term that each shows.
ROLES = {
    "temporal": ("time",),
    "spatial": ("area",),
    "season": ("season",),
    "interaction": ("time", "area"),
}


@dataclass(frozen=True)
class Labels:
    areas: pd.Index | None
    times: pd.Index | None
    rows: pd.Index
    fixed: tuple[str, ...]
    hyperparameters: tuple[Hyperparameter, ...]
    terms: dict[str, Term]
    outputs: dict[str, slice]  # "predictors", "fixed" and each term's name
    predictor_of_row: Integers  # or -1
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
        family: type[Family],
    ) -> "Labels":
        fixed = ("intercept", *rows.covariate_names)
        sizes = {"predictors": len(predictors), "fixed": len(fixed)}
        sizes |= {term.name: term.effects for term in terms}
        ends = np.cumsum(list(sizes.values())).tolist()
        gridded = rows.areas is not None or rows.times is not None
        return cls(
            areas=rows.areas,
            times=rows.times,
            rows=rows.index,
            fixed=fixed,
            hyperparameters=hyperparameters,
            terms={term.name: term for term in terms},
            outputs={name: slice(e - sizes[name], e) for name, e in zip(sizes, ends, strict=True)},
            predictor_of_row=predictors.of_row,
            predictor_of_cell=predictors.of_cell.T.ravel() if gridded else predictors.of_row,
            exposure=rows.exposure,
            family=family,
        )

    @property
    def cells(self) -> pd.Index:
        """Every (area, time), with times fastest; or whichever the model has; or else its rows."""
        given = [labels for labels in (self.areas, self.times) if labels is not None]
        return _grid(given) if given else self.rows.copy()

    def arrange(self, name: str, values: Any) -> tuple[Any, pd.Index]:
        """A term's rows in the order of its table, which is as it was written, and their labels."""
        term = self.terms[name]
        order = np.argsort(term.order).tolist()
        return _turned(term, order, values), _grid([term.axes[i].labels for i in order])

    def term_in(self, role: str) -> str | None:
        """The name of the one term that plays this part of Knorr-Held's model, if there is one."""
        names = [name for name, term in self.terms.items() if term.roles == ROLES[role]]
        return names[0] if len(names) == 1 else role if role in names else None

    def arrange_as(self, role: str, values: Any) -> tuple[Any, pd.Index]:
        """As `arrange` for `term_in(role)`, but by area and time, and under those names."""
        term = self.terms[str(self.term_in(role))]
        order = list(range(len(term.axes)))[::-1]
        labels = [term.axes[i].labels.rename(term.axes[i].role) for i in order]
        return _turned(term, order, values), _grid(labels)


def _turned(term: Term, order: list[int], values: Any) -> Any:
    return values.reshape(*term.shape, -1).transpose(*order, len(order)).reshape(values.shape)


def _grid(axes: list[pd.Index]) -> pd.Index:
    return pd.MultiIndex.from_product(axes) if len(axes) > 1 else axes[0].copy()
