"""The draws in the layout that ArviZ reads, with the names that `Fit.to_datatree` uses."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._base.memory import require_memory
from hymik._routes.mcmc.libraries import load

if TYPE_CHECKING:
    from hymik._routes.mcmc.result import SampledFit

_LEAD = ("chain", "draw")
_AXES = {"fixed": "coefficient", "temporal": "time", "spatial": "area", "season": "season_step"}


def to_datatree(fit: "SampledFit") -> Any:
    xarray, labels, problem = load("xarray"), fit._labels, fit._model._problem
    lead, rows = fit._draws["theta"].shape[:2], np.flatnonzero(problem.predictors.informative)
    size = 2 * (len(problem.predictors.area) + len(rows) + len(labels.predictor_of_cell))
    require_memory(8.0 * size * lead[0] * lead[1], "This DataTree", "Take fewer draws or chains.")
    sampled = {name: np.arange(count) for name, count in zip(_LEAD, lead, strict=True)}
    times = labels.times.astype(str) if isinstance(labels.times, pd.PeriodIndex) else labels.times
    along = {
        "coefficient": list(labels.fixed),
        "area": list(labels.areas),
        "time": times.to_numpy(),
    }

    posterior: dict[str, Any] = {name: (_LEAD, draws) for name, draws in fit._natural().items()}
    for name, axis in _AXES.items():
        if name in fit._draws:
            posterior[name] = ((*_LEAD, axis), fit._draws[name].copy())
    if "season" in fit._draws:
        along["season_step"] = np.arange(fit._draws["season"].shape[2]) + 1
    if "interaction" in fit._draws:
        grid = fit._draws["interaction"].reshape(*lead, len(times), -1)
        posterior["interaction"] = ((*_LEAD, "area", "time"), grid.swapaxes(2, 3).copy())
    eta, where = np.concatenate(list(fit._predictor_draws()), axis=2), labels.predictor_of_cell
    with np.errstate(over="ignore"):
        risk = np.where(where < 0, np.nan, labels.family.inverse_link(eta[:, :, where]))
    posterior["risk"] = ((*_LEAD, "area", "time"), risk.reshape(*lead, -1, len(times)))

    responses, logs = problem.responses, eta[:, :, labels.predictor_of_row[rows]]
    first = len(problem.hyperparameters) - len(responses.hyperparameters)
    for draw in np.ndindex(*lead):
        logs[draw] = responses.log_density(logs[draw], fit._draws["theta"][draw][first:])
    # The response may not share a dimension's name, nor hold the separator of a tree's paths.
    name = str(fit._model._columns["response"]).replace("/", "_")
    name = "response" if name in (*_LEAD, "row") else name
    groups = {
        "posterior": (posterior, sampled | along),
        "sample_stats": ({key: (_LEAD, x.copy()) for key, x in fit._statistics.items()}, sampled),
        "observed_data": ({name: ("row", responses.response.copy())}, {"row": rows}),
        "log_likelihood": ({name: ((*_LEAD, "row"), logs)}, sampled | {"row": rows}),
    }
    return xarray.DataTree.from_dict({key: xarray.Dataset(*parts) for key, parts in groups.items()})
