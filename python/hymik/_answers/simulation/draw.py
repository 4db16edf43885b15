"""`hymik.simulate`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.simulation.layout import Layout
from hymik._answers.simulation.result import Simulation
from hymik._answers.simulation.truth import internal, true_fixed, true_hyperparameters
from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.options import whole
from hymik._base.typing import Floats
from hymik._graph import Graph
from hymik._model.families import FAMILIES, Family
from hymik._model.labels import Labels
from hymik._model.observations import observe
from hymik._model.predictors import find_predictors
from hymik._model.specification import Specification


def simulate(
    graph: Graph,
    times: int | Iterable[Any],
    *,
    hyperparameters: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    exposure: Any = None,
    trials: Any = None,
    replicates: int = 1,
    covariates: str | Sequence[str] | Mapping[str, Any] | None = (),
    family: str = "poisson",
    temporal: str = "rw1",
    spatial: str = "icar",
    interaction: str | None = "IV",
    constraints: str = "gc",
    trend: bool = False,
    season: int | None = None,
    scale: bool = True,
    jitter: float = 0.0,
    seed: int | np.random.Generator | None = None,
) -> Simulation:
    """Draw the effects from their constrained priors, and a response from the family.

    The linear trends that RW2 leaves with a flat prior are drawn as zero. The keywords from
    `family` to `jitter` are those of `Model`.

    Args:
        graph: The areas and their neighbours.
        times: A number of steps, which are labelled from 1, or their labels.
        hyperparameters: True values, by the row names of `Fit.hyperparameters`. By default a
            precision is 25, the size is 10, and any other is 0.5.
        fixed: True values, by the row names of `Fit.fixed`; by default zero.
        exposure: One value (by default 1), one for each area, an array (areas, times), or one
            for each row. Dicts and pandas objects match by label.
        trials: For the binomial family, in the same forms; by default 1.
        replicates: The number of rows in each cell.
        covariates: Names, whose values are drawn standard normal, or a dict from names to values
            in any of the forms of `exposure`.
        seed: A whole number or a NumPy generator.

    Returns:
        The table as ``data``, with the columns ``area``, ``time``, ``cases``, ``exposure`` or
        ``trials`` if the family has one, and the covariates; and the truth under the names of a
        fit's tables. It unpacks as ``data, truth``.

    Raises:
        InputError: If an option cannot be used.
    """
    chosen = Specification(
        graph, family, temporal, spatial, interaction, constraints, trend, season, scale, jitter
    )
    chosen.check_denominator(exposure, trials)
    if not isinstance(seed, np.random.Generator | None):
        seed = whole("seed", seed, 0)
    rng = np.random.default_rng(seed)
    layout = Layout(graph.areas, times, replicates)
    data = layout.table().assign(cases=0)
    base, given = FAMILIES[family].denominator, trials if exposure is None else exposure
    if base is not None:
        data[base] = layout.spread(base, 1 if given is None else given)
    names = _add_covariates(data, covariates, layout, rng)

    with serial_blas():
        rows = observe(
            data,
            graph,
            response="cases",
            area="area",
            time="time",
            exposure=base if base == "exposure" else None,
            trials=base if base == "trials" else None,
            covariates=names,
            trend=chosen.trend,
        )
        terms = chosen.terms(chosen.setting(rows))
        wanted = chosen.hyperparameters(terms)
        values = true_hyperparameters(hyperparameters, wanted)
        beta = true_fixed(fixed, ("intercept", *rows.covariate_names))
        effects = {t.name: t.draw(internal(values, t.hyperparameters), rng) for t in terms}

        predictors = find_predictors(rows, len(graph), chosen.trend)
        eta = beta.iloc[0] + predictors.covariates @ beta.to_numpy()[1:]
        for term in terms:
            eta += effects[term.name][term.effect_of(predictors.area, predictors.time)]
    responses = FAMILIES[family](rows.response, rows.exposure)
    theta = internal(values, responses.hyperparameters)
    data["cases"] = _draw_response(responses, eta[predictors.of_row], theta, rng)

    labels = Labels.of(terms, predictors, tuple(wanted), rows, graph.areas, type(responses))
    risks, where = responses.inverse_link(eta), labels.predictor_of_cell
    tables = {name: labels.arrange(name, drawn) for name, drawn in effects.items()}
    tables["predictor"] = eta[predictors.of_row], labels.rows
    tables["risk"] = np.where(where < 0, np.nan, risks[where]), labels.cells
    tables["fitted"] = rows.exposure * risks[predictors.of_row], labels.rows
    series = {name: pd.Series(x, index, name=name) for name, (x, index) in tables.items()}
    return Simulation(data, values, beta, **series)


def _add_covariates(
    data: pd.DataFrame, covariates: Any, layout: Layout, rng: np.random.Generator
) -> list[str]:
    covariates = [covariates] if isinstance(covariates, str) else covariates
    if not isinstance(covariates, Mapping | list | tuple | None):
        raise InputError("covariates must be a list of names, or a dict from names to values.")
    names = list(covariates or ())
    for name in names:
        if not isinstance(name, str) or name in data:
            taken = ", ".join(map(repr, data.columns))
            raise InputError(f"A covariate cannot be named {name!r}. Use text other than {taken}.")
        if isinstance(covariates, Mapping):
            data[name] = layout.spread(f"The covariate {name!r}", covariates[name])
        else:
            data[name] = rng.standard_normal(layout.size)
    return names


def _draw_response(family: Family, eta: Floats, theta: Floats, rng: np.random.Generator) -> Any:
    try:
        with np.errstate(over="raise", invalid="raise"):
            return family.draw(eta, theta, rng)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"The simulated predictor reaches {eta.max():.3g}, where the mean is too large to draw "
            "from. Raise the precisions, or lower the fixed effects or the exposure."
        ) from None
