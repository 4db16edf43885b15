"""Predictions for new rows, from joint draws."""

from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.approximation import Approximation
from hymik._answers.draws import draw_responses, expected_values
from hymik._answers.forecast import Forecast
from hymik._answers.sampler import Sampler, Seed, generator
from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.memory import require_memory
from hymik._base.options import one_of, whole
from hymik._base.typing import Floats
from hymik._model.families import Family
from hymik._model.formula import blamed
from hymik._model.new_rows import read_new_rows
from hymik._model.places import Places
from hymik._model.predictors import distinct_rows
from hymik._model.term import Term

# The columns that each quantity needs, beside those of the predictor.
_NEEDS = {
    "response": ("exposure", "trials", "variance"),
    "fitted": ("exposure", "trials"),
    "risk": (),
    "predictor": (),
}
_BLOCK = 1 << 22  # rows times draws


def predict(
    fit: Approximation, new_data: Any, quantity: str, draws: int, seed: Seed
) -> pd.DataFrame:
    needed = _NEEDS[one_of("quantity", quantity, _NEEDS)]
    draws, rng = whole("draws", draws, 2), generator(seed)
    rows, problem = read_new_rows(new_data, fit.study, needed), fit.study.problem
    places = rows.places
    weights = [term.weight_of(places) for term in problem.terms if term.written.weights]
    place_of, examples = distinct_rows(
        places.time, [places.area, *places.levels.values(), *weights]
    )
    remedy = "Predict fewer rows at once, or ask for fewer draws."
    require_memory(
        8.0 * draws * (len(examples) + problem.fixed.size + 8), "This prediction", remedy
    )
    sampler = Sampler(fit, draws, rng)
    effects, fixed = _draw_effects(fit, sampler, places.take(examples), rng)
    thetas = sampler.thetas[:, problem.runs[-1]]

    family, table = fit.labels.family, np.empty((len(places), len(summaries.COLUMNS)))
    for start in range(0, len(table), size := max(1, _BLOCK // draws)):
        block = slice(start, start + size)
        eta = effects[:, place_of[block]] + fixed[:, :1] + fixed[:, 1:] @ places.covariates[block].T
        if places.offsets is not None:
            eta += places.offsets[block]
        with np.errstate(over="ignore", invalid="ignore"):
            table[block] = _summarise(
                family, quantity, eta, rows.exposure[block], rows.sizes[block], thetas, rng
            )
    return pd.DataFrame(table, index=rows.index, columns=summaries.COLUMNS)


def _draw_effects(
    fit: Approximation, sampler: Sampler, places: Places, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The sum of the terms (draws, places), and the fixed effects (draws, fixed)."""
    problem, where = fit.study.problem, fit.labels.outputs
    for term in problem.terms:
        _check_loadings(term, places)
    forecasts = [Forecast(term, places) for term in problem.terms]
    effects = np.empty((len(sampler.thetas), len(places)))
    fixed = np.empty((len(effects), problem.fixed.size))
    # A stream of its own keeps the fitted levels' draws the same, whatever else is asked for.
    ahead = np.random.default_rng(rng.integers(1 << 62))
    for draws, outputs in sampler.batches():
        sums = np.zeros((len(draws), len(places)))
        for term, run, forecast in zip(problem.terms, problem.runs, forecasts, strict=False):
            thetas = sampler.thetas[draws, run]
            with serial_blas():
                values = forecast.values(outputs[:, where[term.name]], thetas, ahead)
            sums += values * multipliers(term, places, thetas[0])
        effects[draws], fixed[draws] = sums, outputs[:, where["fixed"]]
    return effects, fixed


def multipliers(term: Term, places: Places, theta: Floats) -> Floats:
    """What each place multiplies its effect by. The draws of a batch share their loadings."""
    if term.shared is None:
        return term.weight_of(places)
    return term.weight_of(places) * np.append(1, theta[term.loadings])[term.shared.level_of(places)]


def _check_loadings(term: Term, places: Places) -> None:
    if term.shared is not None and term.shared.level_of(places).max() >= len(term.shared.labels):
        with blamed(term.written):
            raise InputError(
                f"it has no loading for a new level of {term.shared.reading.column!r}. Keep to "
                "the fitted levels, or use by= in the place of shared=."
            )


def _summarise(
    family: type[Family],
    quantity: str,
    eta: Floats,
    exposure: Floats,
    sizes: Floats,
    thetas: Floats,
    rng: np.random.Generator,
) -> Floats:
    if quantity in ("predictor", "risk"):
        return summaries.of_draws(family.inverse_link(eta) if quantity == "risk" else eta)
    expected = expected_values(family, eta, exposure, thetas)
    if quantity == "fitted":
        return summaries.of_draws(expected)
    table = summaries.of_draws(draw_responses(family, eta, sizes, thetas, rng), family.counts)
    table[:, 0] = expected.mean(axis=0)  # the same mean, with less Monte Carlo error
    return table
