"""What travels to a worker, and what it does there."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hymik._api.fit import Fit
from hymik._api.model import Model
from hymik._base.errors import ConvergenceWarning
from hymik._base.typing import Booleans, Integers
from hymik._graph import Graph
from hymik._model.observations import Observations
from hymik._model.parameters import assign_priors
from hymik._model.specification import Specification
from hymik._routes.pieces.slopes import identified
from hymik.priors import Normal
from hymik.priors._base import Prior


@dataclass(frozen=True, eq=False)
class Task:
    """One piece's own areas and rows, with the whole model's covariate coding and time grid."""

    chosen: Specification
    rows: Observations
    priors: dict[str, Prior]
    columns: dict[str, str | None]
    settings: dict[str, Any]  # of `Model.fit`
    identified: Booleans  # (slopes) whether these rows tell it from the other fixed effects

    @classmethod
    def of(cls, model: Model, areas: Integers, rows: Integers, settings: dict[str, Any]) -> Self:
        whole, graph, problem = model._rows, model._chosen.graph, model._problem
        index = whole.index[rows]
        own = replace(
            whole,
            index=index.remove_unused_levels() if isinstance(index, pd.MultiIndex) else index,
            area=np.searchsorted(areas, whole.area[rows]),
            time=whole.time[rows],
            response=whole.response[rows],
            exposure=whole.exposure[rows],
            covariates=whole.covariates[rows],
            notices=(),
        )
        seen = problem.predictors.informative[rows]
        free_trend = problem.setting.order == 2 and not whole.spans_trend
        known = identified(own.covariates[seen], own.time[seen] if free_trend else None)
        priors = dict(model._priors)
        for name, prior, told in zip(own.covariate_names, slope_priors(model), known, strict=True):
            if not told and prior.precision == 0:  # the piece's posterior would be improper
                priors[name] = Normal(prior.mean)
        part = Graph(graph._adjacency[areas][:, areas], [graph._areas[i] for i in areas])
        return cls(replace(model._chosen, graph=part), own, priors, model._columns, settings, known)


def slope_priors(model: Model) -> tuple[Normal, ...]:
    return assign_priors(model._priors, model._problem.hyperparameters, model._labels.fixed)[1][1:]


def fit_piece(task: Task) -> Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the merged fit names the piece
        fit = Model._of(task.chosen, task.rows, task.priors, task.columns).fit(**task.settings)
    _ = fit._risks  # the costly summaries are made here, in parallel
    return fit
