"""Today's values from the attributes that the results of release 0.1.0 had."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.chains import Chains
from hymik._answers.draws import Sample
from hymik._answers.merged import Merged
from hymik._base.typing import Floats
from hymik._model import knorr_held
from hymik._model.families import FAMILIES
from hymik._model.labels import Labels
from hymik._model.observations import Observations
from hymik._model.parameters import Hyperparameter
from hymik._model.places import Places
from hymik._model.study import Study, kept_covariates
from hymik._routes.laplace import Posterior
from hymik._routes.laplace.shape import Marginal
from hymik._routes.mcmc import Trace
from hymik._routes.pieces.partition import Partition, Placement
from hymik._storage import outputs
from hymik._storage.choices import OPTIONS
from hymik._storage.draws import outline
from hymik._storage.formulas import Withheld
from hymik._storage.kinds import Value
from hymik.priors import Normal

_TERMS = ("temporal", "spatial", "season", "interaction")
_FAMILIES = {
    "Poisson": "poisson",
    "NegativeBinomial": "negative_binomial",
    "Binomial": "binomial",
    "Gaussian": "gaussian",
}


def _model(model: Any, trusted: bool) -> Study:
    old, rows, data = model._chosen, model._rows, model._data
    covariates = model._covariates
    if type(covariates).__name__ == "Withheld":  # it was loaded from a file before it was pickled
        covariates = covariates.formula if trusted else Withheld(covariates.formula)
    elif data is not None:
        covariates = kept_covariates(covariates, data)
    options = {name: getattr(old, name) for name in (*OPTIONS, *knorr_held.KEYWORDS)}
    chosen = knorr_held.specify(old.graph, model._columns, covariates, **options)
    same = ("index", "times", "response", "exposure", "covariate_names", "spans_trend", "notices")
    observations = Observations(
        places=Places(rows.area, rows.time, rows.covariates, {}, {}),
        areas=pd.Index(old.graph.areas, name="area"),
        **{name: getattr(rows, name) for name in same},
    )
    # The defaults too. A copy of a prior leaves behind what it had worked out for the graph.
    priors = {each.name: replace(each.prior) for each in model._labels.hyperparameters}
    priors["intercept"] = Normal()  # that release had it where the covariates are zero
    return Study.from_rows(observations, chosen, priors | model._priors, data)


def _fit(fit: Any, trusted: bool) -> Approximation:
    study, old = _model(fit._model, trusted), vars(fit._posterior)
    changed: dict[str, Any] = {
        name: _outputs(old[name], fit._labels, study.labels) for name in ("means", "variances")
    }
    changed["marginals"] = [Marginal(each.grid, each.masses) for each in old["marginals"]]
    return Approximation(study, Posterior(**old | changed), fit.timings, fit.diagnostics)


def _outputs(values: Floats, old: Any, labels: Labels) -> Floats:
    """The terms' effects kept their order, with areas fastest, but the predictors need not."""
    parts = {name: values[:, old.outputs[name]] for name in labels.outputs}
    if (order := outputs.matched(labels, old.predictor_of_row, old.predictor_of_cell)) is not None:
        parts["predictors"] = parts["predictors"][:, order]
    return np.hstack(list(parts.values()))


def _sampled(run: Any, trusted: bool) -> Chains:
    study = _model(run._model, trusted)
    effects = np.concatenate([run._draws[name] for name in ("fixed", *study.labels.terms)], axis=2)
    trace = Trace(run._draws["theta"], effects, run._statistics)
    return Chains(study, trace, run.timings, run.diagnostics)


def _partitioned(whole: Any, trusted: bool) -> Merged:
    places = {label: Placement(**vars(place)) for label, place in whole._places.items()}
    fits = {label: _fit(piece, trusted) for label, piece in whole.pieces.items()}
    partition = Partition(places, fits, whole.timings, whole.diagnostics)
    return Merged(_model(whole._model, trusted), partition)


def _draws(draws: Any, _: bool) -> Sample:
    old = draws._labels
    areas = pd.Index(old.areas.tolist(), name="area")
    area, time = ("area", areas), ("time", old.times)
    axes = {"temporal": [time], "spatial": [area], "interaction": [area, time]}
    if (steps := old.outputs.get("season")) is not None:
        axes["season"] = [("season", pd.RangeIndex(1, steps.stop - steps.start + 1, name="season"))]
    changed = {
        "areas": areas,
        "terms": {name: outline(name, axes[name]) for name in old.outputs if name in _TERMS},
        "hyperparameters": tuple(
            Hyperparameter(each.name, each.kind, replace(each.prior))
            for each in old.hyperparameters
        ),
        "family": FAMILIES[_FAMILIES[old.family.__name__]],
    }
    return Sample(Labels(**vars(old) | changed), draws._thetas, draws._outputs)


def _simulation(simulation: Any, _: bool) -> dict[str, Any]:
    state = vars(simulation)
    return state | {"effects": {name: state[name] for name in _TERMS if state[name] is not None}}


# By its class in that release. Each takes the object, and whether any formula may be evaluated.
MIGRATIONS: dict[str, Callable[[Any, bool], Value]] = {
    "hymik._model.Model": _model,
    "hymik._fit.Fit": _fit,
    "hymik._mcmc.result.SampledFit": _sampled,
    "hymik._partition.result.PartitionedFit": _partitioned,
    "hymik._answers.draws.Draws": _draws,
    "hymik._simulation.result.Simulation": _simulation,
}
