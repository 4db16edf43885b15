"""Predictions for new rows, from joint draws."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.components import of_family
from hymik._answers.forecast import interaction_steps, temporal_steps
from hymik._answers.sampler import Sampler, Seed, generator
from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.memory import require_memory
from hymik._base.options import one_of, whole
from hymik._base.typing import Floats, Integers
from hymik._model.families import Family
from hymik._model.new_rows import NewRows, read_new_rows

if TYPE_CHECKING:
    from hymik._api.fit import Fit

_QUANTITIES = ("response", "fitted", "risk", "predictor")
_BLOCK = 1 << 22  # rows times draws
# NumPy cannot draw counts much beyond this mean.
_LARGEST_MEAN = 1e15


def predict(fit: "Fit", new_data: Any, quantity: str, draws: int, seed: Seed) -> pd.DataFrame:
    one_of("quantity", quantity, _QUANTITIES)
    draws, rng = whole("draws", draws, 2), generator(seed)
    rows = _read(fit, new_data, sized=quantity in ("response", "fitted"))
    cells, cell_of = np.unique(rows.time * len(fit._labels.areas) + rows.area, return_inverse=True)
    remedy = "Predict fewer areas or times at once, or ask for fewer draws."
    require_memory(8.0 * draws * (len(cells) + 8), "This prediction", remedy)
    sampler = Sampler(fit, draws, rng)
    effects, fixed = _draw_cells(fit, sampler, cells, rng)
    thetas = of_family(fit._model._problem, sampler.thetas)

    family, table = fit._labels.family, np.empty((len(cell_of), len(summaries.COLUMNS)))
    for start in range(0, len(table), size := max(1, _BLOCK // draws)):
        block = slice(start, start + size)
        eta = effects[:, cell_of[block]] + fixed[:, :1] + fixed[:, 1:] @ rows.covariates[block].T
        with np.errstate(over="ignore", invalid="ignore"):
            table[block] = _summarise(family, quantity, eta, rows.exposure[block], thetas, rng)
    return pd.DataFrame(table, index=rows.index, columns=summaries.COLUMNS)


def draw_responses(
    family: type[Family], eta: Floats, exposure: Floats, thetas: Floats, rng: np.random.Generator
) -> Any:
    """A response for each of η (draws, rows), with that draw's θ of the family."""
    rows = family(np.zeros(len(exposure)), exposure)
    if family.denominator == "exposure":
        eta = np.minimum(eta, np.log(_LARGEST_MEAN / np.maximum(exposure, 1e-200)))
    return np.array([rows.draw(one, theta, rng) for one, theta in zip(eta, thetas, strict=True)])


def _read(fit: "Fit", new_data: Any, sized: bool) -> NewRows:
    model = fit._model
    if model._data is None and len(model._rows.covariate_names) > model._chosen.trend:
        raise InputError(
            "This fit has lost the table that its covariates came from. Fit the model again."
        )
    columns = model._columns if sized else model._columns | {"exposure": None, "trials": None}
    return read_new_rows(
        new_data,
        model._rows,
        model._chosen.graph.areas,
        columns,
        model._data,
        model._covariates,
        model._chosen.trend,
    )


def _draw_cells(
    fit: "Fit", sampler: Sampler, cells: Integers, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The sum of the random effects (draws, cells), and the fixed effects (draws, fixed)."""
    problem, where = fit._model._problem, fit._labels.outputs
    times, interaction = problem.setting.times, problem.interaction
    time, area = np.divmod(cells, problem.setting.areas)
    # The cells are sorted, so the fitted times come first, and then a run for each later time.
    ends = np.searchsorted(time, np.arange(times, max(times, time[-1] + 1) + 1))
    effects = np.zeros((len(sampler.thetas), len(cells)))
    fixed = np.empty((len(effects), problem.fixed.size))
    # A stream of its own keeps the fitted times' draws the same, whatever else is asked for.
    ahead = np.random.default_rng(rng.integers(1 << 62))
    names = [each.name for each in problem.hyperparameters]
    for draws, outputs in sampler.batches():
        sums, thetas = np.zeros((len(draws), len(cells))), sampler.thetas[draws]
        for term in problem.terms:
            known = slice(ends[0] if term.name in ("temporal", "interaction") else None)
            values = outputs[:, where[term.name]]
            sums[:, known] += values[:, term.effect_of(area[known], time[known])]
        runs = [slice(*pair) for pair in pairwise(ends)]
        with serial_blas():
            kind, alpha = fit._model._chosen.temporal, outputs[:, where["temporal"]]
            steps = temporal_steps(problem, kind, alpha, thetas, ahead)
            for run, value in zip(runs, steps, strict=False):
                sums[:, run] += value[:, None]
            if interaction is not None:
                delta = outputs[:, where["interaction"]].reshape(len(draws), times, -1)
                log_precision = thetas[:, names.index("tau_interaction")]
                steps = interaction_steps(interaction, delta, log_precision, ahead)
                for run, value in zip(runs, steps, strict=False):
                    sums[:, run] += value[:, area[run]]
        effects[draws], fixed[draws] = sums, outputs[:, where["fixed"]]
    return effects, fixed


def _summarise(
    family: type[Family],
    quantity: str,
    eta: Floats,
    exposure: Floats,
    thetas: Floats,
    rng: np.random.Generator,
) -> Floats:
    if quantity == "predictor":
        return summaries.of_draws(eta)
    expected = np.where(exposure > 0, family.inverse_link(eta) * exposure, 0)
    if quantity != "response":
        return summaries.of_draws(expected)
    table = summaries.of_draws(draw_responses(family, eta, exposure, thetas, rng), family.counts)
    table[:, 0] = expected.mean(axis=0)  # the same mean, with less Monte Carlo error
    return table
