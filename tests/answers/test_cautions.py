"""A fit warns where the data reject a default, and the remedy gives the right value."""

import numpy as np
import pandas as pd
import pytest

import hymik
from hymik._answers.rates import Rates
from hymik.priors import Normal
from support.datasets import load_case
from support.fitting import build_model
from support.ring import AREAS, HELD, model, said, table
from support.tolerance import assert_close

TWO_PARTS = hymik.Graph.from_edges([(AREAS[i], AREAS[i + 1]) for i in range(11) if i != 8])


def _drawn(data, risk, seed=0):
    return data.assign(cases=np.random.default_rng(seed).poisson(data["expected"] * risk(data)))


def _offshore(data):
    return data["area"].isin(AREAS[9:])


def test_linked_islands_get_their_own_level():
    data = _drawn(table(100, 5), lambda d: 1 + 2 * _offshore(d))
    (text,) = said(model(data, TWO_PARTS).fit)
    assert "same level" in text
    assert "components='separate'" in text
    fit = model(data, TWO_PARTS, components="separate").fit()
    assert_close(fit.risk["mean"].groupby(_offshore(data).values).mean(), [1, 3], rtol=0.04)
    assert not fit._tables.notices


def test_and_their_own_time_course():
    data = _drawn(table(2000, 5), lambda d: np.exp(0.2 * (d["year"] - 2012) * _offshore(d)))
    (text,) = said(model(data, TWO_PARTS, spatial="bym2", priors=HELD).fit)
    assert "interaction gives all 2 parts of the map the same course" in text
    fit = model(data, TWO_PARTS, components="separate", priors=HELD).fit()
    ends = fit.risk["mean"].unstack().loc[AREAS[9:], [2010, 2014]].mean()
    assert_close(ends, np.exp([-0.4, 0.4]), rtol=0.04)


@pytest.mark.parametrize("mean", [0.2, 3, 500])
def test_parts_that_agree_draw_no_warning(mean):
    for seed in range(4):
        assert not said(model(table(mean, seed=seed), TWO_PARTS, priors=HELD).fit)


def test_the_banks_of_glasgow_meet_their_totals(shared):
    problem = load_case(shared, "glasgow_rw1").but(covariates=[])
    assert "reject" in said(build_model(problem).fit, integration="mode")[0]
    fit = build_model(problem, components="separate").fit(integration="mode")
    for part in problem.map.components():
        rows = problem.data["area"].isin(np.array(problem.map.areas)[part])
        total = problem.data["cases"][rows].sum()
        assert abs(fit.fitted["mean"][rows].sum() - total) < np.sqrt(total) / 2


def _sloped(shift=0.0, unit=1.0, **priors):
    data = _drawn(table(10, 5), lambda d: np.exp(0.14 * (d["year"] - 2012)))
    data["x"] = (data["year"] - 2012) * unit + shift
    return hymik.Model.from_formula("cases ~ x", data, exposure="expected", priors=priors)


@pytest.mark.parametrize("shift", [2017, 1e6])
def test_the_origin_of_a_covariate_leaves_its_slope_alone(shift):
    centred, shifted = _sloped().fit(), _sloped(shift).fit()
    assert_close(shifted.fixed.loc["x"], centred.fixed.loc["x"])
    assert_close(shifted.log_marginal_likelihood, centred.log_marginal_likelihood)
    assert abs(centred.fixed.loc["x", "mean"] - 0.14) < 0.06


def test_a_given_prior_stays_at_zero_and_both_are_saved(tmp_path):
    given, default = _sloped(2017, intercept=Normal()).fit(), _sloped(2017).fit()
    assert given.fixed.loc["x", "mean"] < 0.05
    for fit in (given, default):
        fit.save(tmp_path / "fit.hymik")
        again = hymik.load(tmp_path / "fit.hymik")
        assert_close(again.sample(3, seed=0).fixed, fit.sample(3, seed=0).fixed)


def test_a_default_prior_that_sways_a_slope_is_noticed():
    for unit in (1e-3, 1e-6):
        assert "weighs on the slope 'x'" in said(_sloped(unit=unit).fit)[0]
    assert not said(_sloped(unit=0.1).fit)
    assert not said(_sloped(x=Normal(0, 1e4)).fit)


@pytest.fixture(scope="module")
def by_age():
    data = _drawn(table(200, 3, age=["young", "old"]), lambda d: 0.1 + 2 * (d["age"] == "old"))
    return model(data, covariates=["age"], priors=HELD)


def test_risk_says_that_it_is_not_the_rate(by_age):
    fit = by_age.fit()
    assert "geometric mean, which is 0.4" in said(lambda: fit.risk)[0]
    assert "fit.aggregate(['area'," in str(fit)


@pytest.mark.parametrize("route", ["fit", "pieces"])
def test_the_rate_is_the_fitted_total_over_the_exposure(by_age, route):
    fit = by_age.fit() if route == "fit" else by_age.fit_partitioned(2, threads=1)
    data, rates = by_age._study.data, Rates.of(fit._tables)
    sums = data.assign(fitted=fit.fitted["mean"]).groupby(["area", "year"]).sum()
    assert_close(rates.table["mean"], sums["fitted"] / sums["expected"], rtol=0.01)
    assert_close(rates.exceedance(rates.table["q500"].iloc[4]).iloc[4], 0.5, atol=0.01)


def test_the_report_has_the_rate_of_pennsylvania(shared, tmp_path):
    data = pd.read_csv(shared / "data/pennsylvania/counts.csv", dtype={"area": str})
    graph = hymik.Graph.read(shared / "data/pennsylvania/neighbours.csv")
    formula = "cases ~ C(age) + sex + icar(area)"
    fit = hymik.Model.from_formula(formula, data, graph, exposure="population").fit()
    people = data.groupby("area")["population"].sum()
    rate = Rates.of(fit._tables).table["mean"] @ people / people.sum()
    assert_close(1e5 * rate, 83.7, atol=0.3)
    fit.report(tmp_path / "report.html")
    assert '"level": "83.7"' in (tmp_path / "report.html").read_text()
