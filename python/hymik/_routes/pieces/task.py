"""What travels to a worker, and what it does there."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from hymik._base.errors import ConvergenceWarning
from hymik._base.typing import Booleans, Integers
from hymik._graph import Graph
from hymik._model.observations import Observations
from hymik._model.places import Reading
from hymik._model.specification import Specification
from hymik._model.study import Study
from hymik._routes.laplace import Posterior, fitting
from hymik.priors import Normal
from hymik.priors._base import Prior

T = TypeVar("T")
# What a worker makes of its piece's posterior, timings and diagnostics before it sends them back.
Finish: TypeAlias = Callable[[Study, Posterior, dict[str, float], dict[str, Any]], T]


@dataclass(frozen=True, eq=False)
class Task(Generic[T]):
    """One piece's own areas and rows, with the whole model's covariate coding and time grid."""

    chosen: Specification
    rows: Observations
    priors: dict[str, Prior]
    settings: fitting.FitSettings
    finish: Finish[T]


def fit_piece(task: Task[T]) -> tuple[T, list[str]]:
    """The fit, and the doubts about its convergence."""
    study = Study.from_rows(task.rows, task.chosen, task.priors)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the merged fit names the piece
        posterior, timings, diagnostics = fitting.run(study, task.settings, False)
    return task.finish(study, posterior, timings, diagnostics), diagnostics["warnings"]


def chosen_for(chosen: Specification, graph: Graph, areas: Integers) -> Specification:
    part = Graph(graph._adjacency[areas][:, areas], [graph._areas[i] for i in areas])
    return replace(chosen, graph=part)


def priors_for(study: Study, identified: Booleans) -> dict[str, Prior]:
    priors, slopes = dict(study.priors), study.problem.fixed.priors[1:]
    for name, prior, told in zip(study.rows.covariate_names, slopes, identified, strict=True):
        if not told and prior.precision == 0:  # the piece's posterior would be improper
            priors[name] = Normal(prior.mean)
    return priors


def rows_for(study: Study, areas: Integers, rows: Integers) -> Observations:
    own = study.rows.take(rows)
    index, places = own.index, own.places
    levels, labels = dict(places.levels), dict(own.labels)
    for reading in independent(study):
        used, levels[reading] = np.unique(levels[reading], return_inverse=True)
        labels[reading] = labels[reading][used]
    return replace(
        own,
        index=index.remove_unused_levels() if isinstance(index, pd.MultiIndex) else index,
        places=replace(places, area=np.searchsorted(areas, places.area), levels=levels),
        areas=None if own.areas is None else own.areas[areas],
        labels=labels,
        notices=(),
    )


def independent(study: Study) -> set[Reading]:
    """The columns whose levels say nothing about each other, so that a piece needs only its own."""
    found = {reading for reading in study.rows.labels if reading.rule == "labels"}
    for term in study.problem.terms:
        tied = [axis for i, axis in enumerate(term.axes) if term.conditions and i != term.copies]
        found -= {axis.reading for axis in (*tied, term.shared) if axis is not None}
    return found
