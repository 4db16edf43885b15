"""Joint draws in the layout that ArviZ reads."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.draws import Sample, draw_responses, sample
from hymik._answers.sampler import FEWER, Seed, generator
from hymik._base.extras import require
from hymik._base.memory import require_memory
from hymik._base.options import whole
from hymik._base.typing import Floats
from hymik._model.labels import ROLES
from hymik._model.study import Study

_LEAD = ("chain", "draw")
_DIMENSIONS = {"area": "area", "time": "time", "season": "season_step"}


def to_datatree(fit: Approximation, draws: int, seed: Seed) -> Any:
    require("xarray", "arviz")
    rng = generator(seed)
    values = 4 * len(fit.study.problem.responses.response) + 2 * fit.posterior.means.shape[1]
    require_memory(8.0 * values * whole("draws", draws), "This DataTree", FEWER)
    return tree_of(fit.study, sample(fit, draws, rng), rng=rng)


def tree_of(
    study: Study,
    drawn: Sample,
    chains: int = 1,
    statistics: Mapping[str, Floats] | None = None,
    rng: np.random.Generator | None = None,
) -> Any:
    """For draws that run chain by chain. A sampler's `statistics` are (chains, draws). With `rng`,
    each draw also gets new responses."""
    xarray, problem = require("xarray", "arviz"), study.problem
    lead = (chains, len(drawn.thetas) // chains)
    sampled = {name: np.arange(count) for name, count in zip(_LEAD, lead, strict=True)}
    responses, rows = problem.responses, np.flatnonzero(problem.predictors.informative)
    eta = drawn.outputs[study.labels.predictor_of_row[rows]].T
    thetas = drawn.thetas[:, problem.runs[-1]]
    logs = np.array([responses.log_density(*pair) for pair in zip(eta, thetas, strict=True)])

    name = _unslashed(study.chosen.columns["response"])
    name = "response" if name in (*_LEAD, "row") else name
    by_row = sampled | {"row": rows}
    exact = responses.counts and study.rows.lowest is None  # a suppressed count is NaN
    observed = study.rows.response[rows].astype(np.int64 if exact else np.float64)
    groups: dict[str, Any] = {
        "posterior": _posterior(study, drawn, sampled),
        "observed_data": ({name: ("row", observed)}, {"row": rows}),
        "log_likelihood": ({name: (tuple(by_row), logs.reshape(*lead, -1))}, by_row),
    }
    if statistics is not None:
        groups["sample_stats"] = (
            {key: (_LEAD, x.copy()) for key, x in statistics.items()},
            sampled,
        )
    if rng is not None:
        new = draw_responses(drawn.labels.family, eta, study.rows.sizes[rows], thetas, rng)
        groups["posterior_predictive"] = ({name: (tuple(by_row), new.reshape(*lead, -1))}, by_row)
    attributes = {"inference_library": "hymik"}
    return xarray.DataTree.from_dict(
        {group: xarray.Dataset(*parts, attributes) for group, parts in groups.items()}
    )


def _posterior(study: Study, drawn: Sample, sampled: dict[str, Any]) -> tuple[Any, Any]:
    """The variables and their coordinates. A dimension whose name is taken gets its variable's."""
    lead = tuple(map(len, sampled.values()))
    variables: dict[str, Any] = {
        _unslashed(name): (_LEAD, row.to_numpy().reshape(lead))
        for name, row in drawn.hyperparameters.iterrows()
    }
    tables, along = list(_tables(study, drawn)), dict[str, pd.Index]()
    taken = {*_LEAD, *variables, *(name for name, *_ in tables)}
    for name, table, axes in tables:
        dimensions: list[str] = []
        for dimension, labels in axes:
            while dimension in (*taken, *dimensions) or not along.get(dimension, labels).equals(
                labels
            ):
                dimension = f"{dimension}_{name}"
            along[dimension] = labels
            dimensions.append(dimension)
        shape = (*lead, *(len(labels) for _, labels in axes))
        variables[name] = ((*_LEAD, *dimensions), table.to_numpy().T.reshape(shape))
    return variables, sampled | {name: _coordinates(labels) for name, labels in along.items()}


def _tables(
    study: Study, drawn: Sample
) -> Iterator[tuple[str, pd.DataFrame, list[tuple[str, pd.Index]]]]:
    """Each variable's name, its table, and the names and labels of its dimensions."""
    labels = study.labels
    yield "fixed", drawn.fixed, [("coefficient", pd.Index(labels.fixed))]
    grid = [(k, x) for k, x in (("area", labels.areas), ("time", labels.times)) if x is not None]
    yield "risk", drawn.risk, grid or [("data_row", pd.RangeIndex(len(labels.rows)))]
    for name, term in labels.terms.items():
        axes = [
            (_DIMENSIONS.get(axis.role) or _unslashed(axis.reading.column), axis.labels)
            for axis in term.axes
        ]
        if name in ROLES and labels.term_in(name) == name:
            yield name, cast(pd.DataFrame, drawn.in_role(name)), axes[::-1]
        else:
            written = [axes[i] for i in np.argsort(term.order)]
            yield f"effect_{_unslashed(name)}", drawn.effects[name], written


def _coordinates(labels: pd.Index) -> Any:
    """In the types that netCDF holds: numbers, text, and dates by their own clock."""
    plain = pd.Index(labels.tolist(), tupleize_cols=False) if labels.dtype == "category" else labels
    if plain.inferred_type in ("date", "datetime64"):
        return pd.DatetimeIndex(plain).tz_localize(None).to_numpy()
    return plain.to_numpy() if plain.dtype.kind in "biufm" else list(map(str, plain))


def _unslashed(name: object) -> str:
    """A slash separates the parts of a tree's paths."""
    return str(name).replace("/", "_")
