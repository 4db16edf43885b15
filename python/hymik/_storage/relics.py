"""Today's values from the attributes that the results of release 0.1.0 had."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.draws import Sample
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
from hymik._storage import outputs
from hymik._storage.choices import OPTIONS
from hymik._storage.draws import outline
from hymik._storage.formulas import Withheld
from hymik._storage.kinds import Value

State = dict[str, Any]

_TERMS = ("temporal", "spatial", "season", "interaction")
_FAMILIES = {
    "Poisson": "poisson",
    "NegativeBinomial": "negative_binomial",
    "Binomial": "binomial",
    "Gaussian": "gaussian",
}


class Context(NamedTuple):
    value_of: Callable[[object], Any]  # a model or a fit within the result, which has migrated
    trust_formula: bool


def _model(state: State, context: Context) -> Study:
    old, rows, data = state["_chosen"], state["_rows"], state["_data"]
    covariates = state["_covariates"]
    if type(covariates).__name__ == "Withheld":  # it was loaded from a file before it was pickled
        covariates = covariates.formula if context.trust_formula else Withheld(covariates.formula)
    elif data is not None:
        covariates = kept_covariates(covariates, data)
    options = {name: getattr(old, name) for name in (*OPTIONS, *knorr_held.KEYWORDS)}
    chosen = knorr_held.specify(old.graph, state["_columns"], covariates, **options)
    same = ("index", "times", "response", "exposure", "covariate_names", "spans_trend", "notices")
    observations = Observations(
        places=Places(rows.area, rows.time, rows.covariates, {}, {}),
        areas=state["_labels"].areas,
        **{name: getattr(rows, name) for name in same},
    )
    # The defaults too. A copy of a prior leaves behind what it had worked out for the graph.
    priors = {each.name: replace(each.prior) for each in state["_labels"].hyperparameters}
    return Study.from_rows(observations, chosen, priors | state["_priors"], data)


def _fit(state: State, context: Context) -> Approximation:
    study, old = context.value_of(state["_model"]), vars(state["_posterior"])
    changed: State = {
        name: _outputs(old[name], state["_labels"], study.labels) for name in ("means", "variances")
    }
    changed["marginals"] = [Marginal(each.grid, each.masses) for each in old["marginals"]]
    return Approximation(study, Posterior(**old | changed), state["timings"], state["diagnostics"])


def _outputs(values: Floats, old: Any, labels: Labels) -> Floats:
    """The terms' effects kept their order, with areas fastest, but the predictors need not."""
    parts = {name: values[:, old.outputs[name]] for name in labels.outputs}
    if (order := outputs.matched(labels, old.predictor_of_row, old.predictor_of_cell)) is not None:
        parts["predictors"] = parts["predictors"][:, order]
    return np.hstack(list(parts.values()))


def _draws(state: State, _: Context) -> Sample:
    old = state["_labels"]
    area, time = ("area", old.areas), ("time", old.times)
    axes = {"temporal": [time], "spatial": [area], "interaction": [area, time]}
    if (steps := old.outputs.get("season")) is not None:
        axes["season"] = [("season", pd.RangeIndex(1, steps.stop - steps.start + 1, name="season"))]
    changed = {
        "terms": {name: outline(name, axes[name]) for name in old.outputs if name in _TERMS},
        "hyperparameters": tuple(
            Hyperparameter(each.name, each.kind, replace(each.prior))
            for each in old.hyperparameters
        ),
        "family": FAMILIES[_FAMILIES[old.family.__name__]],
    }
    return Sample(Labels(**vars(old) | changed), state["_thetas"], state["_outputs"])


def _simulation(state: State, _: Context) -> State:
    return state | {"effects": {name: state[name] for name in _TERMS if state[name] is not None}}


MIGRATIONS: dict[str, Callable[[State, Context], Value]] = {
    "hymik._model.Model": _model,
    "hymik._fit.Fit": _fit,
    "hymik._answers.draws.Draws": _draws,
    "hymik._simulation.result.Simulation": _simulation,
}
