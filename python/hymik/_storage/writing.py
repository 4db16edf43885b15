"""From a fit to the terms of the file format."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

import hymik
from hymik._api.fit import Fit
from hymik._api.model import Model
from hymik._base.names import has_column
from hymik._files.file_bytes import as_path
from hymik._graph import Graph
from hymik._model.parameters import assign_priors
from hymik._storage import scalars, sequences
from hymik._storage.archive import Writer, created
from hymik._storage.formulas import Withheld
from hymik._tables.columns import find
from hymik._tables.covariates import variables

OPTIONS = (
    *("family", "temporal", "spatial", "interaction", "constraints"),
    *("trend", "season", "scale", "jitter"),
)


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """See `Fit.save`."""
    model = fit._model
    with created(as_path(path, "save")) as out:
        out.document(
            {
                "written_by": hymik.__version__,
                "options": {name: getattr(model._chosen, name) for name in OPTIONS},
                "columns": {role: scalars.encode(name) for role, name in model._columns.items()},
                "priors": _priors(model),
                "graph": _graph(out, model._chosen.graph),
                "rows": _rows(out, model),
                **_table(out, model),
                "posterior": _posterior(out, fit),
                "timings": _record(fit.timings),
                "diagnostics": _record(fit.diagnostics),
            }
        )


def _priors(model: Model) -> dict[str, Any]:
    """The defaults too, which a later release may change."""
    hyperparameters, fixed = model._problem.hyperparameters, model._labels.fixed
    normals = assign_priors(model._priors, hyperparameters, fixed)[1]
    priors: dict[str, Any] = dict(zip(fixed, normals, strict=True))
    priors |= {each.name: each.prior for each in hyperparameters} | model._priors
    return {
        name: {"prior": type(prior).__name__, "parameters": dataclasses.asdict(prior)}
        for name, prior in priors.items()
    }


def _graph(out: Writer, graph: Graph) -> dict[str, Any]:
    links, shapes = sparse.triu(graph.adjacency).tocoo(), graph._geometry
    geometry = shapes and {
        "centroids": out.array(shapes.centroids),
        "geographic": bool(shapes.geographic),
        "vertices": out.array(shapes.vertices),
        "ring_offsets": out.array(shapes.ring_offsets),
        "ring_areas": out.array(shapes.ring_areas),
        "ring_is_hole": out.array(shapes.ring_is_hole),
    }
    return {
        "areas": graph.areas,
        "edges": out.array(np.column_stack([links.row, links.col])),
        "geometry": geometry,
        "notices": list(graph._notices),
    }


def _rows(out: Writer, model: Model) -> dict[str, Any]:
    rows = model._rows
    return {
        "index": sequences.write(out, rows.index),
        "times": sequences.write(out, rows.times),
        "area": out.array(rows.area),
        "time": out.array(rows.time),
        "response": out.array(rows.response),
        "exposure": out.array(rows.exposure),
        "design": out.array(rows.covariates),
        "slopes": list(rows.covariate_names),
        "spans_trend": bool(rows.spans_trend),
        "notices": list(rows.notices),
    }


def _table(out: Writer, model: Model) -> dict[str, Any]:
    """The covariates as the user gave them, and only those columns that the model reads."""
    data = model._data
    given: Any = model._covariates
    if data is None:
        return {"covariates": [], "table": None}
    if isinstance(given, Withheld) or (isinstance(given, str) and not has_column(data, given)):
        covariates: Any = str(given)
        names = variables(covariates, data.columns)
    else:
        names = [given] if isinstance(given, str) else list(given or ())
        covariates = [scalars.encode(name) for name in names]
    names = [name for name in model._columns.values() if name is not None] + names
    columns = {column.name: column for column in (find(data, name, "save") for name in names)}
    table = [sequences.write_column(out, column) for column in columns.values()]
    return {"covariates": covariates, "table": table}


def _posterior(out: Writer, fit: Fit) -> dict[str, Any]:
    posterior, labels = fit._posterior, fit._labels
    mixtures = {}
    for table, where in labels.outputs.items():
        order: Any = np.arange(where.start, where.stop)
        if table == "interaction":
            order = labels.arrange(table, order)[0]
        mixtures[table] = {
            "means": out.array(posterior.means[:, order]),
            "variances": out.array(posterior.variances[:, order]),
        }
    free = [each.name for each in labels.hyperparameters if each.held is None]
    hyperparameters = {
        name: {
            "points": out.array(posterior.thetas[:, j]),
            "draws": out.array(posterior.theta_draws[:, j]),
            "grid": out.array(marginal.grid),
            "masses": out.array(marginal.masses),
        }
        for j, (name, marginal) in enumerate(zip(free, posterior.marginals, strict=True))
    }
    return {
        "weights": out.array(posterior.weights),
        "hyperparameters": hyperparameters,
        "mixtures": mixtures,
        "predictor_of_row": out.array(labels.predictor_of_row),
        "predictor_of_cell": out.array(labels.predictor_of_cell.reshape(len(labels.areas), -1)),
        "log_marginal_likelihood": scalars.encode(posterior.log_marginal_likelihood),
        "integration": posterior.integration,
        "shortcut": posterior.shortcut,
        "effort": _record(posterior.effort),
        "warnings": list(posterior.doubts),
    }


def _record(value: Any) -> Any:
    """Facts about the run, in JSON's own types."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _record(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_record(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
