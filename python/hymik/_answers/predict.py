"""Predictions for new rows, from joint draws."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.draws import draw_responses, expected_values
from hymik._answers.forecast import Forecast
from hymik._answers.replay import sampler_of
from hymik._answers.sampler import Seed, generator
from hymik._answers.tables import Estimates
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
from hymik._model.study import Study
from hymik._model.term import Term

# The columns that each quantity needs, beside those of the predictor.
_NEEDS = {
    "response": ("exposure", "trials", "variance"),
    "fitted": ("exposure", "trials"),
    "risk": (),
    "predictor": (),
}
_BLOCK = 1 << 22  # rows times draws


def predict(fit: Estimates, new_data: Any, quantity: str, draws: int, seed: Seed) -> pd.DataFrame:
    needed = _NEEDS[one_of("quantity", quantity, _NEEDS)]
    draws, rng = whole("draws", draws, 2), generator(seed)
    rows, problem = read_new_rows(new_data, fit.study, needed), fit.study.problem
    places, effects = rows.places, Effects(fit.study, rows.places)
    remedy = "Predict fewer rows at once, or ask for fewer draws."
    require_memory(
        8.0 * draws * (len(effects.distinct) + problem.fixed.size + 8), "This prediction", remedy
    )
    sampler = sampler_of(fit, draws, rng)
    sums, fixed = np.empty((draws, len(effects.distinct))), np.empty((draws, problem.fixed.size))
    # A stream of its own keeps the fitted levels' draws the same, whatever else is asked for.
    ahead = np.random.default_rng(deepcopy(rng).integers(1 << 62))
    for which, outputs in sampler.batches():
        sums[which] = effects.sums(outputs, sampler.thetas[which], ahead)
        fixed[which] = outputs[:, fit.labels.outputs["fixed"]]
    thetas = sampler.thetas[:, problem.runs[-1]]

    family, table = fit.labels.family, np.empty((len(places), len(summaries.COLUMNS)))
    for start in range(0, len(table), size := max(1, _BLOCK // draws)):
        block = slice(start, start + size)
        eta = sums[:, effects.place_of[block]] + fixed_part(fixed, places, block)
        with np.errstate(over="ignore", invalid="ignore"):
            table[block] = _summarise(
                family, quantity, eta, rows.exposure[block], rows.sizes[block], thetas, rng
            )
    return pd.DataFrame(table, index=rows.index, columns=summaries.COLUMNS)


class Effects:
    """The sum of the terms at some places, which may lie past the fitted levels."""

    def __init__(self, study: Study, places: Places) -> None:
        terms = study.problem.terms
        for term in terms:
            _check_loadings(term, places)
        weights = [term.weight_of(places) for term in terms if term.written.weights]
        self.place_of, examples = distinct_rows(
            places.time, [places.area, *places.levels.values(), *weights]
        )
        self._study, self.distinct = study, places.take(examples)
        self._forecasts = [Forecast(term, self.distinct) for term in terms]

    def sums(self, outputs: Floats, thetas: Floats, rng: np.random.Generator) -> Floats:
        """(draws, distinct places), for some draws' outputs and all their θ."""
        problem, where = self._study.problem, self._study.labels.outputs
        sums = np.zeros((len(outputs), len(self.distinct)))
        for term, run, forecast in zip(problem.terms, problem.runs, self._forecasts, strict=False):
            with serial_blas():
                values = forecast.values(outputs[:, where[term.name]], thetas[:, run], rng)
            sums += values * multipliers(term, self.distinct, thetas[:, run])
        return sums


def fixed_part(fixed: Floats, places: Places, rows: slice) -> Floats:
    """(draws, rows) of the intercept, covariates and offsets."""
    eta = fixed[:, :1] + fixed[:, 1:] @ places.covariates[rows].T
    return eta if places.offsets is None else eta + places.offsets[rows]


def multipliers(term: Term, places: Places, thetas: Floats) -> Floats:
    """What each place multiplies its effect by, for the term's θ (..., θ)."""
    if term.shared is None:
        return term.weight_of(places)
    loadings = np.insert(thetas[..., term.loadings], 0, 1, axis=-1)
    return term.weight_of(places) * loadings[..., term.shared.level_of(places)]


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
