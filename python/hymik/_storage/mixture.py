"""A fit by Laplace approximation: its model and its mixtures."""

from typing import Any

import numpy as np

from hymik._answers.approximation import Approximation
from hymik._model.labels import Labels
from hymik._routes.laplace import Posterior
from hymik._routes.laplace.shape import Marginal
from hymik._storage import optional, outputs, scalars
from hymik._storage.archive import Reader, Saved, Writer, require, texts
from hymik._storage.facts import as_json, from_json, read_facts, write_facts
from hymik._storage.studies import read_study, write_study

_MOMENTS = ("means", "variances")
# The optional fields of `Posterior`, which like the moments have the shape (points, outputs).
OPTIONAL: tuple[str, ...] = ("skews", "widenings", "curvatures")
_FACTS = {
    "method": str,
    "split": str | None,
    "integration": str,
    "constraints_kriged": int,
    "mean_correction": bool,
}


def write(out: Writer, fit: Approximation) -> Saved:
    return {
        "model": write_study(out, fit.study),
        "posterior": _write_posterior(out, fit.posterior, fit.labels),
        **write_facts(fit),
    }


def read(source: Reader, saved: Saved) -> Approximation:
    study = read_study(source, saved["model"], has_cells=True)
    posterior = _read_posterior(source, saved["posterior"], study.labels)
    return Approximation(study, posterior, *read_facts(saved, _FACTS))


def _write_posterior(out: Writer, posterior: Posterior, labels: Labels) -> Saved:
    hyperparameters = {
        name: {
            "points": out.array(posterior.thetas[:, j]),
            "draws": out.array(posterior.theta_draws[:, j]),
            "grid": out.array(marginal.grid),
            "masses": out.array(marginal.masses),
        }
        for j, (name, marginal) in enumerate(zip(_free(labels), posterior.marginals, strict=True))
    }

    def parts(name: str) -> Saved:
        return outputs.write_outputs(out, labels, outputs.by_name(labels, getattr(posterior, name)))

    return {
        "weights": out.array(posterior.weights),
        "hyperparameters": hyperparameters,
        **{name: parts(name) for name in _MOMENTS},
        "optional": {name: parts(name) for name in optional.given(posterior, OPTIONAL)},
        **outputs.write_predictors(out, labels),
        "log_marginal_likelihood": scalars.encode(posterior.log_marginal_likelihood),
        "integration": posterior.integration,
        "shortcut": posterior.shortcut,
        "effort": as_json(posterior.effort),
        "warnings": list(posterior.doubts),
    }


def _read_posterior(source: Reader, saved: Saved, labels: Labels) -> Posterior:
    weights = source.floats(saved["weights"], None)
    require((weights >= 0).all() and abs(weights.sum() - 1) < 1e-6, "the weights are wrong")
    points, size = len(weights), max(where.stop for where in labels.outputs.values())
    found = outputs.read_predictors(source, saved, len(labels.rows), labels.areas, labels.times)
    order = outputs.matched(labels, *found)
    entries = {name: saved[name] for name in _MOMENTS} | optional.found(saved, OPTIONAL)
    moments: dict[str, Any] = {name: source.room_for(points, size) for name in entries}
    for name, values in moments.items():
        outputs.read_outputs(source, entries[name], labels, outputs.by_name(labels, values), order)

    require(set(_free(labels)) == set(saved["hyperparameters"]), "the hyperparameters do not match")
    free = [saved["hyperparameters"][name] for name in _free(labels)]
    marginals = []
    for each in free:
        grid = source.floats(each["grid"], None)
        require(len(grid), "a hyperparameter has no marginal")
        marginals.append(Marginal(grid, source.floats(each["masses"], len(grid))))
    thetas = [source.floats(each["points"], points) for each in free]
    draws = [source.floats(each["draws"], None) for each in free]
    require(all(map(len, draws)), "a hyperparameter has no draws")
    return Posterior(
        weights=weights,
        thetas=np.column_stack(thetas) if free else np.zeros((points, 0)),
        marginals=marginals,
        theta_draws=np.column_stack(draws) if free else np.zeros((1, 0)),
        log_marginal_likelihood=float(scalars.decode(saved["log_marginal_likelihood"])),
        integration=str(saved["integration"]),
        shortcut=saved["shortcut"],
        effort=dict(from_json(saved["effort"])),
        doubts=texts(saved["warnings"]),
        **moments,
    )


def _free(labels: Labels) -> list[str]:
    return [each.name for each in labels.hyperparameters if each.held is None]
