"""New responses, excess counts, and the checks of a fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hymik
from support.findings import assert_alike, dense_fitted, summary
from support.fitting import COLUMNS
from support.formulas.fitting import build_model, graph_of
from support.formulas.tables import TABLE, example
from support.formulas.terms import icar, rw1
from support.maps import lattice
from support.tolerance import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")

GRAPH = graph_of(lattice(10, 10))
COLUMN_NAMES = {"area": "area", "time": "time", "exposure": "exposure"}


def test_new_responses_scatter_about_the_dense_means(problem, fit):
    fitted, _ = dense_fitted(problem)
    drawn = fit.sample_predictive(draws=3000, seed=0)
    assert drawn.index.equals(problem.data.index)
    drawn = drawn.dropna()
    gaps = (drawn.mean(axis=1) - fitted.mean(axis=1)[drawn.index]) / (drawn.std(axis=1) + 1e-9)
    assert_close(gaps, 0, atol=0.09)


def test_excess_is_that_of_dense_joint_draws_with_poisson_noise():
    later = TABLE["time"] > 2004
    problem = example("x", rw1("time"), icar("area"), rw1("time") * icar("area"))
    problem = problem.but(data=TABLE.assign(cases=TABLE["cases"].mask(later)))
    new = TABLE[later].dropna()
    counts = dense_fitted(problem)[0].loc[new.index].transform(np.random.default_rng(0).poisson)
    gaps = counts.rsub(new["cases"], axis=0).groupby(new["time"]).sum()
    found = build_model(problem).fit().excess(new, "time", draws=4000)
    assert_alike(found, summary(gaps))
    assert_close(found["observed"], new.groupby("time")["cases"].sum())
    assert_close(found["observed"] - found["expected"], found["mean"])
    assert_close(found["p_above"], (gaps > 0).mean(axis=1), atol=0.03)


def test_excess_sums_the_draws_of_a_forecast(usual):
    fit, data = usual
    new = data[data["time"] > 2004].assign(time=data["time"] + 2)
    drawn = fit.sample_predictive(new, draws=200, seed=0)
    assert fit.sample_predictive(new, draws=1).shape == (len(new), 1)
    assert drawn.dtypes.eq(np.int64).all()
    gaps = drawn.rsub(new["cases"], axis=0).dropna().groupby([new["time"], new["sex"]]).sum()
    with pytest.warns(hymik.InputWarning, match="left out of both the observed and the expected"):
        found = fit.excess(new, ["time", "sex"], draws=200)
    assert found.index.equals(gaps.index)
    assert_close(found[["mean", "sd"]], summary(gaps)[["mean", "sd"]])
    predicted = fit.predict(new, draws=4000)
    many = fit.sample_predictive(new, draws=4000, seed=1)
    assert_close((many.mean(axis=1) - predicted["mean"]) / (predicted["sd"] + 1e-9), 0, atol=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.drop(columns="cases"), "no column 'cases'"),
        (lambda data: data.assign(cases=0.5), "is fractional"),
        (lambda data: data.assign(expected=[0, *[1] * (len(data) - 1)], cases=1), "is zero under"),
        (lambda data: data.assign(area="atlantis"), "lacks area 'atlantis'"),
    ],
)
def test_excess_checks_its_rows(usual, change, message):
    with pytest.raises(hymik.InputError, match=message):
        usual[0].excess(change(usual[1].dropna()))


def test_observed_totals_stand_beside_new_ones_for_the_same_rows(problem, fit):
    data, drawn = problem.data, fit.sample_predictive(draws=100, seed=0)
    seen = fit.pit.notna()
    found = fit.check_fitted("sex", draws=100)
    assert_close(found["observed"], data["cases"][seen].groupby(data["sex"]).sum())
    assert_close(found["mean"], drawn[seen].groupby(data["sex"]).sum().mean(axis=1))
    by_row = fit.check_fitted(draws=100)
    assert_close(by_row["observed"], data["cases"].where(seen))
    ranks = drawn.gt(data["cases"], axis=0) + drawn.eq(data["cases"], axis=0) / 2
    assert_close(by_row["p_value"], ranks.mean(axis=1).where(seen))


def test_the_pit_histogram_of_a_known_mean_is_the_nonrandomised_one():
    y = np.random.default_rng(0).poisson(0.7, 200)
    priors = {"intercept": hymik.priors.Normal(0, 1e10)}
    fit = hymik.Model.from_formula("y ~ 1", pd.DataFrame({"y": y}), priors=priors).fit()
    u = np.linspace(0, 1, 20_001)[1::2, None]
    spread = stats.poisson.cdf(y - 1, 1) + u * stats.poisson.pmf(y, 1)
    found = fit.check_pit(5)
    assert_close(found["density"], np.histogram(spread, 5, (0, 1), density=True)[0], atol=1e-3)
    band = np.array(stats.binom.interval(0.95, 200, 0.2)) / 40
    assert_close(found[["q025", "q975"]].iloc[0], band)


@pytest.mark.parametrize("exposure", [0.15, 40])
def test_the_pit_histogram_is_flat_for_small_counts_too(exposure):
    data, _ = hymik.simulate(GRAPH, 20, exposure=exposure, seed=1)
    fit = hymik.Model(data, GRAPH, response="cases", **COLUMN_NAMES).fit()
    assert_close(fit.check_pit()["density"], 1, atol=0.2)
    if exposure < 1:
        assert np.histogram(fit.pit, 10, (0, 1), density=True)[0].max() > 3


def test_the_pit_histogram_shows_overdispersion(fit):
    assert_close(fit.check_pit(7)["density"].mean(), 1)
    y = np.random.default_rng(0).negative_binomial(2, 0.2, 500)
    found = hymik.Model.from_formula("y ~ 1", pd.DataFrame({"y": y})).fit().check_pit()
    assert (found["density"] > found["q975"]).iloc[[0, -1]].all()


def test_morans_i_is_that_of_the_pearson_residuals():
    data, _ = hymik.simulate(GRAPH, 2, exposure=20, seed=2)
    data = data.assign(cases=data["cases"].mask(data.index % 7 == 0))
    fit = hymik.Model.from_formula("cases ~ C(time)", data, GRAPH, **COLUMN_NAMES).fit()
    found, fitted = fit.check_moran("time", draws=400), fit.sample(400, seed=0).fitted
    for time, rows in data.dropna().groupby("time"):
        means = fitted.loc[rows.index].to_numpy()
        z = (rows[["cases"]].to_numpy() - means) / np.sqrt(means)
        z, at = z - z.mean(axis=0), pd.Index(GRAPH.areas).get_indexer(rows["area"])
        links = GRAPH.adjacency.toarray()[np.ix_(at, at)]
        values = len(z) / links.sum() * (z * (links @ z)).sum(axis=0) / (z**2).sum(axis=0)
        assert_close(found.loc[time, "observed"], values.mean())
        # The moments of I for independent residuals.
        assert_close(found.loc[time, "mean"], -1 / (len(z) - 1), atol=0.015)
        assert_close(found.loc[time, "sd"], np.sqrt(2 / links.sum()), rtol=0.15)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_morans_i_finds_a_missing_spatial_term(family):
    options = {"family": family, "interaction": None}
    data, _ = hymik.simulate(GRAPH, 5, exposure=20, seed=3, **options)
    wrong, right = (
        hymik.Model.from_formula(f"cases ~ {terms}", data, GRAPH, family=family, **COLUMN_NAMES)
        .fit()
        .check_moran(draws=200)["p_value"]
        .item()
        for terms in ("rw1(time)", "rw1(time) + icar(area)")
    )
    assert wrong < 0.01
    assert 0.1 < right < 0.9


def test_morans_i_works_wherever_there_is_a_map(problem, fit):
    if problem.area is None:
        with pytest.raises(hymik.InputError, match="needs the areas' neighbours"):
            fit.check_moran()
    else:
        found = fit.check_moran("sex", draws=20)
        assert list(found.columns) == [*COLUMNS, "observed", "p_value"]
        assert (found["sd"] > 0).all()
        with pytest.raises(hymik.InputError, match="two neighbouring areas"):
            fit.check_moran("area")
