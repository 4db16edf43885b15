"""A fit in the layout that ArviZ reads."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._answers.components import of_family
from hymik._answers.draws import sample
from hymik._answers.predict import draw_responses
from hymik._answers.sampler import FEWER, Seed, generator
from hymik._base.extras import require
from hymik._base.memory import require_memory
from hymik._base.options import whole

if TYPE_CHECKING:
    from hymik._api.fit import Fit

_DIMENSIONS = {
    "fixed": ("coefficient",),
    "temporal": ("time",),
    "spatial": ("area",),
    "season": ("season_step",),
    "interaction": ("area", "time"),
    "risk": ("area", "time"),
}


def to_datatree(fit: "Fit", draws: int, seed: Seed) -> Any:
    xarray = require("xarray", "arviz")
    labels, problem, rng = fit._labels, fit._model._problem, generator(seed)
    responses, rows = problem.responses, np.flatnonzero(problem.predictors.informative)
    values = 4 * len(rows) + 2 * fit._posterior.means.shape[1]
    require_memory(8.0 * values * whole("draws", draws), "This DataTree", FEWER)
    drawn = sample(fit, draws, rng)

    times = labels.times.astype(str) if isinstance(labels.times, pd.PeriodIndex) else labels.times
    along: dict[str, Any] = {"coefficient": list(labels.fixed), "area": list(labels.areas)}
    along["time"] = times.to_numpy()
    if drawn.season is not None:
        along["season_step"] = drawn.season.index.to_numpy()
    sampled = {"chain": [0], "draw": np.arange(draws)}
    posterior: dict[Any, Any] = {
        name: (tuple(sampled), row.to_numpy()[None])
        for name, row in drawn.hyperparameters.iterrows()
    }
    for name, dimensions in _DIMENSIONS.items():
        if (table := getattr(drawn, name)) is not None:
            shape = (1, draws, *(len(along[each]) for each in dimensions))
            posterior[name] = ((*sampled, *dimensions), table.to_numpy().T.reshape(shape))

    eta, thetas = drawn._predictors(labels.predictor_of_row[rows]).T, drawn._thetas
    thetas = of_family(problem, thetas)
    logs = np.array([responses.log_density(*pair) for pair in zip(eta, thetas, strict=True)])
    replicas = draw_responses(labels.family, eta, responses.exposure, thetas, rng)
    # The response may not share a dimension's name, nor hold the separator of a tree's paths.
    name = str(fit._model._columns["response"]).replace("/", "_")
    name = "response" if name in (*sampled, "row") else name
    by_row = sampled | {"row": rows}
    observed = responses.response.astype(replicas.dtype)
    groups = {
        "posterior": (posterior, sampled | along),
        "observed_data": ({name: ("row", observed)}, {"row": rows}),
        "log_likelihood": ({name: (tuple(by_row), logs[None])}, by_row),
        "posterior_predictive": ({name: (tuple(by_row), replicas[None])}, by_row),
    }
    attributes = {"inference_library": "hymik"}
    return xarray.DataTree.from_dict(
        {group: xarray.Dataset(*parts, attributes) for group, parts in groups.items()}
    )
