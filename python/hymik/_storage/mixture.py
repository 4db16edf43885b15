"""Putting a saved posterior into whatever order this release keeps it in."""

from typing import Any

import numpy as np

from hymik._base.typing import Integers
from hymik._model.labels import Labels
from hymik._routes.laplace import Posterior
from hymik._routes.laplace.shape import Marginal
from hymik._storage import scalars
from hymik._storage.archive import Reader, require


def read_posterior(
    source: Reader, saved: dict[str, Any], labels: Labels, cells: Integers
) -> Posterior:
    """`cells` holds the saved predictor of each cell's risk."""
    weights = source.floats(saved["weights"], None)
    require((weights >= 0).all() and abs(weights.sum() - 1) < 1e-6, "the weights are wrong")
    points = len(weights)
    parts: dict[str, list[Any]] = {"means": [], "variances": []}
    for table, where in labels.outputs.items():
        size = where.stop - where.start
        order: Any = slice(None)
        if table == "predictors":
            order = _saved_predictors(source, saved, labels, cells, size)
        elif table == "interaction":
            positions: Any = np.arange(size)
            order = np.argsort(labels.arrange(table, positions)[0])
        width = None if table == "predictors" else size
        for moment, found in parts.items():
            values = source.floats(saved["mixtures"][table][moment], points, width, finite=False)
            found.append(values[:, order])

    names = [each.name for each in labels.hyperparameters if each.held is None]
    require(set(names) == set(saved["hyperparameters"]), "the hyperparameters do not match")
    free = [saved["hyperparameters"][name] for name in names]
    marginals = []
    for each in free:
        grid = source.floats(each["grid"], None)
        require(len(grid), "a hyperparameter has no marginal")
        marginals.append(Marginal(grid, source.floats(each["masses"], len(grid))))
    thetas = [source.floats(each["points"], points) for each in free]
    draws = [source.floats(each["draws"], None) for each in free]
    return Posterior(
        weights=weights,
        thetas=np.column_stack(thetas) if free else np.zeros((points, 0)),
        means=np.ascontiguousarray(np.hstack(parts["means"])),
        variances=np.ascontiguousarray(np.hstack(parts["variances"])),
        marginals=marginals,
        theta_draws=np.column_stack(draws) if free else np.zeros((1, 0)),
        log_marginal_likelihood=float(scalars.decode(saved["log_marginal_likelihood"])),
        integration=str(saved["integration"]),
        shortcut=saved["shortcut"],
        effort=dict(saved["effort"]),
        doubts=[str(doubt) for doubt in saved["warnings"]],
    )


def _saved_predictors(
    source: Reader, saved: dict[str, Any], labels: Labels, cells: Integers, size: int
) -> Integers:
    """For each of the model's predictors, the saved one that serves the same row or cell."""
    order, known = np.full(size, -1), labels.predictor_of_cell >= 0
    order[labels.predictor_of_cell[known]] = cells[known]
    order[labels.predictor_of_row] = source.array(saved["predictor_of_row"], "i", len(labels.rows))
    require(order.min() >= 0, "a predictor is missing")
    return order
