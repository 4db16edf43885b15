"""Joint draws, and what is made of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hymik
from support import tables
from support.fitting import fit_problem
from support.maps import ARCHIPELAGO, CONNECTED, lattice
from support.tolerance import assert_close

TABLES = ("fixed", "temporal", "spatial", "season", "interaction", "predictor", "risk", "fitted")
COLUMNS = {"response": "cases", "area": "area", "time": "time"}


@pytest.fixture(scope="module")
def fit():
    data = tables.simulate(ARCHIPELAGO, 8, replicates=2, level=20)[2:]
    return fit_problem(tables.example(ARCHIPELAGO, data, covariates=["z"], season=4), threads=1)


@pytest.fixture(scope="module")
def draws(fit):
    return fit.sample(8000, seed=0)


@pytest.mark.parametrize("name", TABLES)
def test_draws_agree_with_the_tables(fit, draws, name):
    table, drawn = getattr(fit, name), getattr(draws, name)
    assert drawn.index.equals(table.index)
    assert drawn.isna().all(axis=1).equals(table["mean"].isna())
    assert ((drawn.mean(axis=1) - table["mean"]) / table["sd"]).abs().max() < 0.05
    assert (drawn.std(axis=1) / table["sd"] - 1).abs().max() < 0.06


def test_draws_carry_the_hyperparameters(fit, draws):
    for name, level in (("q025", 0.025), ("q500", 0.5), ("q975", 0.975)):
        below = draws.hyperparameters.lt(fit.hyperparameters[name], axis=0).mean(axis=1)
        assert_close(below, level, atol=0.03 if level == 0.5 else 0.012, rtol=0)
    precision = draws.hyperparameters.loc["tau_interaction"]
    assert stats.spearmanr(precision, draws.interaction.var()).statistic < -0.2


@pytest.mark.parametrize("method", ["hymik", "kriging", "joint"])
@pytest.mark.parametrize("options", [{}, {"temporal": "rw2", "constraints": "sc", "trend": True}])
def test_draws_meet_the_constraints(method, options):
    problem = tables.example(ARCHIPELAGO, **options).held(except_for=["tau_interaction"])
    draws = fit_problem(problem, method=method, threads=1).sample(50, seed=1)
    delta, steps = draws.interaction.to_numpy().reshape(9, 5, -1), np.arange(5) - 2
    sums = [draws.temporal.sum(), delta.sum(axis=1)]
    for part in (part for part in ARCHIPELAGO.components() if len(part) > 1):
        sums += [draws.spatial.iloc[part].sum(), delta[part].sum(axis=0)]
    if options:
        sums += [steps @ draws.temporal, steps @ delta]
    assert max(np.abs(each).max() for each in sums) < 1e-8


def test_the_total_count_is_as_sure_as_a_poisson_total(fit, draws):
    # Independent draws of the same marginals would give another spread.
    total, seen = draws.fitted.sum(), fit._tables.study.rows.response.sum()
    assert_close([total.mean() / seen, total.var() / seen], 1, atol=0.06, rtol=0)


def test_a_seed_repeats_and_bad_arguments_are_refused(fit):
    assert fit.sample(3, 5).risk.equals(fit.sample(3, np.random.default_rng(5)).risk)
    assert not fit.sample(3).risk.equals(fit.sample(3).risk)
    for arguments in ((0,), (2.5,), (3, -1), (3, "a"), (10**12,)):
        with pytest.raises(hymik.InputError):
            fit.sample(*arguments)


def test_exceedance_agrees_with_the_draws(fit, draws):
    share = (draws.risk > 1.1).mean(axis=1).where(fit.risk["mean"].notna())
    assert fit.exceedance(1.1).index.equals(fit.risk.index)
    assert_close(fit.exceedance(1.1), share, atol=0.025, rtol=0)


@pytest.mark.parametrize(
    ("family", "outside"), [("poisson", 0), ("binomial", 1), ("gaussian", np.nan)]
)
def test_exceedance_is_on_the_scale_of_the_risk(family, outside):
    graph = hymik.Graph.from_edges(CONNECTED.edges)
    data, _ = hymik.simulate(graph, 5, family=family, replicates=6, seed=0)
    fit = hymik.Model(data, graph, **COLUMNS, family=family).fit(integration="mode", threads=1)
    assert_close(fit.exceedance(fit.risk["q975"].iloc[7]).iloc[7], 0.025, atol=1e-5)
    with pytest.raises(hymik.InputError, match="threshold"):
        fit.exceedance(outside)


def test_variance_shares_recover_those_of_the_truth():
    graph = hymik.Graph.from_edges(lattice(5, 5).edges)
    options = {"interaction": "II", "covariates": ["x"], "trend": True}
    fixed = {"x": 0.2, "trend": 0.05}
    data, truth = hymik.simulate(graph, 8, exposure=1e5, fixed=fixed, seed=0, **options)
    fit = hymik.Model(data, graph, **COLUMNS, exposure="exposure", **options).fit(threads=1)
    field = (truth.predictor - 0.2 * data["x"]).to_numpy().reshape(25, 8)
    areas, times = field.mean(axis=1).var(), field.mean(axis=0).var()
    parts = np.array([areas, times, field.var() - areas - times, np.var(0.2 * data["x"])])
    shares = fit.variance_shares
    assert list(shares.index) == ["spatial", "temporal", "interaction", "covariates"]
    assert_close(shares["mean"].sum(), 1)
    assert (np.abs(shares["mean"] - parts / parts.sum()) < 3.5 * shares["sd"]).all()
    assert (shares["sd"] < 0.03).all()


def test_a_datatree_holds_the_same_draws(fit):
    pytest.importorskip("xarray")
    tree, draws = fit.to_datatree(400, seed=2), fit.sample(400, seed=2)
    groups = {"posterior", "observed_data", "log_likelihood", "posterior_predictive"}
    assert set(tree.children) == groups
    cell = tree["posterior"]["interaction"].sel(chain=0, area="yew", time=2003)
    assert_close(cell, draws.interaction.loc[("yew", 2003)])
    y, means = tree["observed_data"]["cases"].to_numpy(), draws.fitted.to_numpy().T
    assert_close(tree["log_likelihood"]["cases"][0], stats.poisson.logpmf(y, means))
    residuals = (tree["posterior_predictive"]["cases"][0].to_numpy() - means) / np.sqrt(means)
    assert_close(pd.Series(residuals.ravel()).agg(["mean", "std"]), [0, 1], atol=0.02)
