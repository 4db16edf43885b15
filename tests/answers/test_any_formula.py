"""Tables, draws, criteria, shares, trees and simulation for models other than Knorr-Held's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hymik
from support.formulas import tables
from support.formulas.dense import DenseFormula
from support.formulas.fitting import build_model, graph_of
from support.formulas.tables import example
from support.formulas.terms import Lag, Offset, ar1, ar2, bym2, icar, iid, leroux, rw1, rw2
from support.maps import lattice
from support.next_terms import lognormal
from support.tolerance import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")

PROBLEMS = {
    "no term": example("x", area=None, time=None, area_map=None),
    "no time": example("x", Offset("w"), bym2("area"), time=None, family="beta_binomial"),
    "no area": example(rw2("time"), rw1("tmin", bins=4), area=None, area_map=None),
    "neither": example(iid("group"), ar1("week"), area=None, time=None, family="known_variance"),
    "products": example(icar("area") * rw1("time") * iid("sex"), leroux("area") * ar2("age")),
    "modifiers": example(
        icar("area", shared="sex"),
        "w" * iid("time"),
        rw1("month", cyclic=True, by="group"),
        family="hurdle_poisson",
    ),
    "lags": example(Lag("tmin", 1), rw1("time"), family="zero_inflated_negative_binomial"),
}


@pytest.fixture(scope="module", params=PROBLEMS)
def problem(request):
    return PROBLEMS[request.param]


@pytest.fixture(scope="module")
def fit(problem):
    return build_model(problem).fit(threads=1)


def test_draws_agree_with_the_tables(fit):
    draws = fit.sample(3000, seed=0)
    pairs = [(getattr(fit, k), getattr(draws, k)) for k in ("fixed", "predictor", "risk", "fitted")]
    for table, drawn in [*pairs, *((fit.effects[k], draws.effects[k]) for k in fit.effects)]:
        assert drawn.index.equals(table.index)
        assert drawn.isna().all(axis=1).equals(table["mean"].isna())
        varies = table["sd"] > 0
        assert ((drawn.mean(axis=1) - table["mean"]) / table["sd"])[varies].abs().max() < 0.09
        assert (drawn.std(axis=1) / table["sd"] - 1)[varies].abs().max() < 0.1


def test_a_draw_is_the_sum_of_its_parts_under_free_loadings():
    problem = example(icar("area", shared="sex"))
    fit, data = build_model(problem, held=False).fit(threads=1), problem.data
    draws = fit.sample(2000, seed=0)
    loading = draws.hyperparameters.loc["loading_area[m]"].to_numpy()
    factors = np.where((data["sex"] == "m").to_numpy()[:, None], loading, 1)
    parts = draws.fixed.to_numpy() + factors * draws.effects["area"].loc[data["area"]].to_numpy()
    assert_close(draws.predictor, parts)
    table, predicted = fit.predictor, fit.predict(data, quantity="predictor")
    assert_close((predicted["mean"] - table["mean"]) / table["sd"], 0, atol=0.1, rtol=0)
    assert_close(predicted["sd"], table["sd"], atol=0, rtol=0.08)
    assert_close(loading.std(), fit.hyperparameters.loc["loading_area[m]", "sd"], atol=0, rtol=0.15)


def test_a_fits_estimates_serve_as_the_truth(problem, fit):
    values, fixed = fit.hyperparameters["q500"], fit.fixed["mean"]
    truth = build_model(problem, held=False).simulate(hyperparameters=values, fixed=fixed, seed=0)
    assert truth.hyperparameters.equals(values)
    assert truth.fixed.equals(fixed)


def test_waic_is_that_of_the_dense_posterior(problem, fit):
    dense, (nodes, weights) = DenseFormula(problem), np.polynomial.hermite_e.hermegauss(60)
    mean, sd, skew = (each[dense.observed] for each in dense.marginals("predictor"))
    rows, weights = dense.likelihood(dense.observed), weights / weights.sum()
    logs = np.array([rows.log_density(mean + sd * lognormal(node, skew)) for node in nodes])
    penalty = np.sum(weights @ (logs - weights @ logs) ** 2)
    waic = 2 * penalty - 2 * np.log(weights @ np.exp(logs)).sum()
    assert_close(fit.criteria[["waic", "p_waic"]], [waic, penalty], atol=0.02, rtol=0)
    assert np.array_equal(fit.pit.notna(), dense.observed)


def test_a_datatree_holds_each_term_under_its_own_levels(problem, fit):
    pytest.importorskip("xarray")
    tree, draws = fit.to_datatree(20, seed=2), fit.sample(20, seed=2)
    for name, table in draws.effects.items():
        held = tree["posterior"][f"effect_{name}"].isel(chain=0, draw=7).to_series()
        assert held.index.tolist() == table.index.tolist()
        assert_close(held, table[7])
    assert_close(tree["posterior"]["risk"][0, 7].to_numpy().ravel(), draws.risk[7])
    dense = DenseFormula(problem)
    expected = dense.likelihood(dense.observed).log_density(draws.predictor[7][dense.observed])
    assert_close(tree["log_likelihood"]["cases"][0, 7], expected)


def test_a_datatree_tells_apart_dimensions_of_one_name():
    pytest.importorskip("xarray")
    data = tables.TABLE.rename(columns={"group": "draw", "sex": "a/b"})
    formula = "cases ~ iid(draw) + iid(`a/b`) + rw1(age) + rw1(age, bins=2, name='coarse')"
    posterior = hymik.Model.from_formula(formula, data).fit().to_datatree(5)["posterior"]
    shapes = {name: x.shape[2:] for name, x in posterior.items() if name.startswith("effect")}
    assert shapes == {
        "effect_draw": (3,),
        "effect_a_b": (2,),
        "effect_age": (4,),
        "effect_coarse": (2,),
    }


def test_shares_add_up(fit):
    assert_close(fit.variance_shares["mean"].sum(), 1)
    assert (fit.variance_shares["q025"] > 0).all()


def test_an_intercept_alone_has_no_shares():
    assert hymik.Model.from_formula("cases ~ 1", tables.TABLE).fit().variance_shares.empty


def test_shares_recover_those_of_the_truth():
    area_map = lattice(4, 4)
    data = tables.table(area_map, missing=0).assign(expected=1e5).sort_values(["area", "time"])
    formula = "cases ~ x + icar(area) + ar1(time):iid(area) + w:iid(group) + rw1(age, shared=sex)"
    options = {"graph": graph_of(area_map), "time": "time", "exposure": "expected"}
    truth = hymik.Model.from_formula(formula, data, **options).simulate(
        fixed={"x": 0.1}, hyperparameters={"loading_age[m]": 2}, seed=0
    )
    shares = hymik.Model.from_formula(formula, truth.data, **options).fit(threads=1).variance_shares
    field = truth.effects["time_area"].unstack() + truth.effects["area"]
    areas, times = np.var(field.mean(axis=0)), np.var(field.mean(axis=1))
    parts = {
        "spatial": areas,
        "temporal": times,
        "interaction": np.var(field.values) - areas - times,
    }
    parts["w_group"] = np.var(data["w"] * data["group"].map(truth.effects["w_group"]))
    parts["age"] = np.var(data["age"].map(truth.effects["age"]) * (1 + (data["sex"] == "m")))
    parts = pd.Series(parts | {"covariates": np.var(0.1 * data["x"])})
    assert list(shares.index) == list(parts.index)
    assert_close(shares["mean"], parts / parts.sum(), atol=0.005, rtol=0)


def test_compare_names_the_terms_that_differ():
    fits = [build_model(example("x", icar("area"), *more)).fit() for more in ([], [ar1("time")])]
    table = hymik.compare(fits).sort_index()
    assert list(table["model"]) == ["", "ar1(time)"]
    assert_close(table["waic"], [each.criteria["waic"] for each in fits])


def test_a_simulated_predictor_is_the_dense_designs(problem, fit):
    before, model, dense = problem.data.copy(), build_model(problem), DenseFormula(problem)
    fixed = dict(zip(fit.fixed.index, [0.3, 0.02, -0.03], strict=False))
    data, truth = model.simulate(fixed=fixed, seed=1)
    assert truth.hyperparameters.to_dict() == problem.values
    latent = np.concatenate([truth.fixed, *truth.effects.values()])
    bases = np.vstack([dense.maps[name] for name in ("fixed", *dense.effects)])
    x = np.linalg.lstsq(bases, latent)[0]
    assert_close(bases @ x, latent, what="the constraints")
    assert_close(truth.predictor, dense.maps["predictor"] @ x + dense.shifts["predictor"])
    for name in ("fixed", "predictor", "risk", "fitted"):
        assert getattr(truth, name).isna().equals(getattr(fit, name)["mean"].isna())
    assert all(truth.effects[name].index.equals(fit.effects[name].index) for name in fit.effects)
    assert problem.data.equals(before)
    assert data.drop(columns="cases").equals(before.drop(columns="cases"))
    assert data["cases"].isna().equals(before["cases"].isna() | truth.predictor.isna())
    assert model.simulate(fixed=fixed, seed=1).data.equals(data)


def test_simulated_responses_scatter_about_the_true_means(problem):
    model = build_model(problem)
    truths = [model.simulate(seed=seed) for seed in range(20)]
    residuals = pd.concat([truth.data["cases"] - truth.fitted for truth in truths]).dropna()
    assert residuals.std() > 0.3
    assert stats.ttest_1samp(residuals, 0).pvalue > 0.001
