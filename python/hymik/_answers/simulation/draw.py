"""True effects and a response for the rows of a table, as the fields of a `Simulation`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.sampler import Seed, generator
from hymik._answers.simulation.truth import internal, true_fixed, true_hyperparameters
from hymik._answers.tables import known
from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.typing import Floats
from hymik._model import drawing, knorr_held
from hymik._model.families import Family
from hymik._model.incidence import Incidence
from hymik._model.intake import observe
from hymik._model.labels import ROLES, Labels
from hymik._model.observations import Observations
from hymik._model.predictors import Predictors
from hymik._model.specification import Specification
from hymik._model.study import Study, lay_out
from hymik._model.term import Term
from hymik._tables.columns import find


def from_table(
    data: pd.DataFrame, chosen: Specification, given: Any, fixed: Any, rng: np.random.Generator
) -> dict[str, Any]:
    """For a table whose responses stand in, and so need not identify the model."""
    with serial_blas():
        rows = observe(data, chosen)
        terms, predictors, wanted = lay_out(rows, knorr_held.beside(chosen, rows.spans_trend))
    labels = Labels.of(terms, predictors, wanted, rows, chosen.distribution)
    response, truth = _draw(rows, predictors, labels, given, fixed, rng)
    return {"data": data.assign(**{chosen.formula.response: response}), **truth}


def from_study(study: Study, given: Any, fixed: Any, seed: Seed) -> dict[str, Any]:
    if study.data is None:
        raise InputError("This model has lost its table. Build it again from the data.")
    rows, predictors = study.rows, study.problem.predictors
    response, truth = _draw(rows, predictors, study.labels, given, fixed, generator(seed))
    data = study.data.copy()
    data[find(data, study.chosen.columns["response"], "response").name] = response
    return {"data": data, **truth}


def _draw(
    rows: Observations,
    predictors: Predictors,
    labels: Labels,
    given: Any,
    fixed: Any,
    rng: np.random.Generator,
) -> tuple[Any, dict[str, Any]]:
    values, beta = (
        true_hyperparameters(given, labels.hyperparameters),
        true_fixed(fixed, labels.fixed),
    )
    terms = list(labels.terms.values())
    with serial_blas():
        effects = _effects(terms, values, rng)
        incidence = Incidence(terms, predictors).at(internal(values, labels.hyperparameters))
        eta = beta.iloc[0] + predictors.covariates @ beta.to_numpy()[1:] + predictors.offsets
        eta += incidence @ np.concatenate([np.zeros(0), *effects.values()])

    family, of_row, of_cell = labels.family, labels.predictor_of_row, labels.predictor_of_cell
    theta, asked = internal(values, family.hyperparameters), ~np.isnan(rows.bounds[0])
    responses = family(rows.response[asked], rows.sizes[asked])
    response = drawn = _draw_response(responses, eta[of_row[asked]], theta, rng)
    if not asked.all():
        response = np.full(len(asked), np.nan)
        response[asked] = drawn

    tables = {
        "predictor": (known(eta[of_row], of_row), labels.rows),
        "risk": (known(family.inverse_link(eta[of_cell]), of_cell), labels.cells),
        "fitted": (known(family.expected(eta[of_row], rows.exposure, theta), of_row), labels.rows),
    }
    for role in ROLES:
        if (name := labels.term_in(role)) is not None:
            tables[role] = labels.arrange_as(role, effects[name])
    truth: dict[str, Any] = dict.fromkeys(ROLES) | {"hyperparameters": values, "fixed": beta}
    truth |= {name: pd.Series(*table, name=name) for name, table in tables.items()}
    truth["effects"] = {k: pd.Series(*labels.arrange(k, x), name=k) for k, x in effects.items()}
    return response, truth


def _effects(
    terms: Sequence[Term], values: pd.Series, rng: np.random.Generator
) -> dict[str, Floats]:
    return {t.name: drawing.draw(t, internal(values, t.hyperparameters), rng) for t in terms}


def _draw_response(family: Family, eta: Floats, theta: Floats, rng: np.random.Generator) -> Any:
    try:
        with np.errstate(over="raise", invalid="raise"):
            return family.draw(eta, theta, rng)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"The simulated predictor reaches {eta.max():.3g}, where the mean is too large to draw "
            "from. Raise the precisions, or lower the fixed effects or the exposure."
        ) from None
