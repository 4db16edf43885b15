import numpy as np
import pytest

import hymik
from storage.comparing import assert_same, assert_same_result, reloaded
from support.formulas import cases
from support.formulas.fitting import build_model

# Every case of the parts that the format spells out, and a spread of the rest.
CASES = [*cases.STRUCTURES, *cases.FIXED_EFFECTS, *cases.LAYOUTS]
CASES += [*cases.PRODUCTS[1::5], *cases.MODIFIERS[::2], *cases.SHARED_DIRECTIONS[::5]]
CASES += cases.JITTER[::4]


@pytest.mark.parametrize("problem", CASES, ids=cases.label)
def test_a_fit_and_its_draws_come_back(problem, path):
    fit = build_model(problem).fit(threads=1)
    loaded = reloaded(fit, path)
    assert_same_result(loaded, fit, "log_marginal_likelihood")
    draws = fit.sample(3, seed=1)
    assert_same_result(reloaded(loaded.sample(3, seed=1), path), draws)
    new = problem.data[fit.predictor["mean"].notna()].tail(3)
    assert_same(*(each.predict(new, quantity="predictor", draws=5) for each in (loaded, fit)))


@pytest.mark.parametrize(
    "options",
    [
        {"family": "zero_inflated_negative_binomial", "exposure": "exposure"},
        {"family": "hurdle_poisson", "exposure": "exposure"},
        {"family": "beta_binomial", "trials": "trials"},
        {"family": "gaussian", "variance": "x"},
    ],
    ids=lambda options: options["family"],
)
def test_each_family_comes_back_with_free_hyperparameters(data, graph, path, options):
    data = data.assign(trials=500, cases=data["cases"] * (np.arange(len(data)) % 5 > 0))
    if options["family"] == "gaussian":
        data["cases"] /= 30
    formula = "cases ~ sex + icar(area, shared=sex)"
    fit = hymik.Model.from_formula(formula, data, graph, **options).fit(integration="mode")
    assert_same_result(loaded := reloaded(fit, path), fit, "criteria")
    assert_same_result(reloaded(loaded.sample(3, seed=1), path), fit.sample(3, seed=1))
    assert_same(loaded.predict(data.head(3), draws=5), fit.predict(data.head(3), draws=5))
