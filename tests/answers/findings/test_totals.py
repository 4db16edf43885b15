"""Rates, counts, ranks and contrasts of groups."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hymik
from hymik._answers.findings import stream
from support.findings import assert_alike, dense_fitted, summary
from support.fitting import COLUMNS
from support.formulas.fitting import build_model
from support.formulas.tables import example, table
from support.formulas.terms import Lag, icar, iid, rw1
from support.maps import ARCHIPELAGO
from support.tolerance import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")

REGIONS = {area: "north" if i < 4 else "south" for i, area in enumerate(ARCHIPELAGO.areas)}
STANDARD = pd.Series([5.0, 1, 3, 1], pd.Index([3, 0, 1, 2], name="age"))


def rates(fitted, exposure, keys):
    return fitted.groupby(keys).sum().div(exposure.groupby(keys).sum(), axis=0)


def test_totals_are_those_of_dense_joint_draws(problem, fit):
    fitted, exposure = dense_fitted(problem)
    keys = [problem.data.loc[fitted.index, name] for name in ("province", "sex")]
    counts = fit.aggregate(["province", "sex"], "count", draws=4000)
    assert list(counts.columns) == COLUMNS
    assert counts.index.names == ["province", "sex"]
    assert_alike(counts, summary(fitted.groupby(keys).sum()))
    expected = rates(fitted, exposure[fitted.index], keys)
    assert_alike(fit.aggregate(["province", "sex"], draws=4000), summary(expected))


def test_standardised_rates_are_those_of_dense_joint_draws(problem, fit):
    fitted, exposure = dense_fitted(problem)
    data = problem.data.loc[fitted.index]
    strata = rates(fitted, exposure[fitted.index], [data["sex"], data["age"]])
    expected = strata.mul(STANDARD / 10, axis=0, level="age").groupby("sex").sum()
    assert_alike(fit.aggregate("sex", standard=STANDARD, draws=4000), summary(expected))


@settings(max_examples=8)
@given(st.lists(st.sampled_from(["area", "time", "band", "week", "dose"]), min_size=1, unique=True))
def test_any_grouping_sums_the_draws_of_sample(usual, by):
    fit, data = usual
    sums = fit.sample(20, seed=3).fitted.groupby([data[name] for name in by], observed=True).sum()
    found = fit.aggregate(by, "count", draws=20, seed=3)
    assert len(found) == len(sums)
    assert_close(found.loc[sums.index], summary(sums))


def test_regions_come_from_a_mapping_a_series_or_a_column(usual):
    fit, data = usual
    by_row = data["area"].map(REGIONS).rename("region")
    expected = rates(fit.sample(30, seed=0).fitted, data["expected"], [by_row, data["time"]])
    for regions in (REGIONS, pd.Series(REGIONS), by_row, REGIONS | {"elsewhere": "west"}):
        found = fit.aggregate([regions, "time"], draws=30)
        assert found.index.equals(expected.index)
        assert found.index.names == ["region", "time"]
        assert_close(found, summary(expected))
    assert_close(fit.aggregate(None, "count")["mean"], [fit.fitted["mean"].sum()], rtol=0.005)


def test_a_table_too_large_to_hold_is_made_in_passes(usual, monkeypatch):
    fit, data = usual
    calls = [
        lambda: fit.aggregate("area", draws=40, seed=np.random.default_rng(5)),
        lambda: fit.excess(data.dropna().assign(time=2008), "area", draws=40),
    ]
    whole = [call() for call in calls]
    monkeypatch.setattr(stream, "_HELD", 8 * 40 * 4)
    monkeypatch.setattr(stream, "available_memory", lambda: 0)
    for call, expected in zip(calls, whole, strict=True):
        assert_close(call(), expected)


def test_a_stratum_that_nobody_lives_in_has_the_models_rate():
    problem = example("sex", icar("area"), data=table(missing=0))
    empty = (problem.data["area"] == "iona") & (problem.data["sex"] == "m")
    data = problem.data.mask(empty, problem.data.assign(cases=0, expected=0))
    fit = build_model(problem.but(data=data)).fit()
    risk = np.exp(fit.sample(50, seed=0).predictor).groupby([data["area"], data["sex"]]).mean()
    standard = pd.Series({"f": 1, "m": 3}).rename_axis("sex")
    expected = summary(risk.mul(standard / 4, axis=0, level="sex").groupby("area").sum())
    assert_close(fit.aggregate("area", standard=standard, draws=50).loc[expected.index], expected)
    assert fit.aggregate(["area", "sex"], draws=5).loc[("iona", "m")].isna().all()


def test_rows_without_their_history_are_left_out_with_a_notice():
    fit = build_model(example(Lag("tmin", 1), icar("area"))).fit()
    with pytest.warns(hymik.InputWarning, match="left out of the sums"):
        counts = fit.aggregate("time", "count", draws=10)
    assert counts["mean"].isna().tolist() == [True, *[False] * 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "provence"}, "no column 'provence'.*Did you mean 'province'"),
        ({"by": dict(list(REGIONS.items())[1:])}, "by gives no group for area"),
        ({"by": pd.concat([pd.Series(REGIONS), pd.Series({"iona": "x"})])}, "more than one group"),
        ({"by": ["sex", "sex"]}, "'sex' twice"),
        ({"by": "cases"}, "'cases' is missing in rows"),
        ({"by": np.zeros(3)}, "not a ndarray"),
        ({"quantity": "total"}, "Choose one of 'rate', 'count'"),
        ({"draws": 1}, "draws must be a whole number of at least 2"),
        ({"standard": STANDARD.drop(2)}, "lacks a weight for the stratum 2"),
        ({"standard": STANDARD.reindex(range(5), fill_value=1)}, "no row for the stratum 4"),
        ({"standard": STANDARD, "by": ["area", "time"]}, "Not every stratum.*lacks the strata"),
        ({"standard": STANDARD.rename_axis(None)}, "index is named for the strata's columns"),
        ({"standard": STANDARD.rename_axis("old")}, "no column 'old' .given in standard"),
        ({"standard": -STANDARD}, "negative weight"),
        ({"standard": 0 * STANDARD}, "no positive weight"),
        ({"standard": pd.concat([STANDARD, STANDARD[:1]])}, "has 3 more than once"),
        ({"standard": STANDARD, "quantity": "count"}, "cannot give a count"),
    ],
)
def test_bad_groups_and_standards_are_refused(usual, options, message):
    with pytest.raises(hymik.InputError, match=message):
        usual[0].aggregate(**options)


def test_a_series_that_could_be_by_row_or_by_area_is_refused():
    data = pd.DataFrame({"area": [2, 0, 1], "cases": [3, 5, 9]})
    fit = hymik.Model.from_formula("cases ~ iid(area)", data, area="area").fit()
    with pytest.raises(hymik.InputError, match="could mean the rows or the areas"):
        fit.aggregate(pd.Series(["a", "a", "b"]))


def test_a_loaded_fit_gives_the_same_tables(usual):
    fit, data = usual
    loaded = pickle.loads(pickle.dumps(fit))
    assert_close(loaded.aggregate([REGIONS, "sex"]), fit.aggregate([REGIONS, "sex"]))
    assert_close(loaded.aggregate(data["province"]), fit.aggregate("province"))
    assert_close(loaded.curve("x"), fit.curve("x"))
    with pytest.raises(hymik.InputError, match="keeps only its model's columns"):
        loaded.aggregate("province")


@pytest.mark.filterwarnings("ignore::hymik.ConvergenceWarning")
def test_a_sampled_fit_uses_each_of_its_own_draws():
    problem = example("x", iid("area", shared="sex"), rw1("time"))
    data, model = problem.data, build_model(problem, held=False)
    fit = model.mcmc(draws=100, tune=100, chains=2, seed=1, threads=1)
    each = fit.aggregate(pd.Series(range(len(data)), data.index), "count", draws=200)
    assert_close(each, fit.fitted[COLUMNS])
    assert_close(fit.curve("x", [1], 0, draws=200), fit.fixed.loc[["x"], COLUMNS])
    assert_close(fit.curve("x", [1], 0, quantity="ratio", draws=200), fit.ratios())
    # New rows take each draw's own loading.
    women, men = (data[data["sex"] == sex] for sex in "fm")
    assert_close(fit.contrast(men, women), fit.contrast("m", "f", between="sex"))
    assert_close(fit.check_pit(), model.fit().check_pit(), atol=0.01)
    assert np.isfinite(fit.check_moran(draws=20)).all(axis=None)


def test_a_fit_in_pieces_says_that_it_cannot_draw():
    fit = build_model(example("x", icar("area"))).fit_partitioned(2, threads=1)
    with pytest.raises(hymik.InputError, match="no joint draws"):
        fit.aggregate("area")
    assert_close(fit.ratios()["q500"], np.exp(fit.fixed["q500"]))


def test_ranks_are_those_of_the_draws(usual):
    fit, data = usual
    ranks = rates(fit.sample(200, seed=0).fitted, data["expected"], data["area"]).rank(
        ascending=False
    )
    found = fit.ranks(top=3, draws=200).loc[ranks.index]
    assert_close(found["mean"], ranks.mean(axis=1))
    assert_close(found["q975"], np.sort(ranks, axis=1)[:, 194])
    assert_close(found["p_top"], (ranks <= 3).mean(axis=1))


def test_areas_that_the_model_cannot_tell_apart_tie():
    assert_close(build_model(example()).fit().ranks(draws=10)[["q025", "q975"]], 5)
    with pytest.raises(hymik.InputError, match="no areas to rank"):
        build_model(example(area=None, area_map=None)).fit().ranks()


def test_contrasts_of_groups_and_periods_are_those_of_the_draws(usual):
    fit, data = usual
    fitted, size = fit.sample(100, seed=0).fitted, data["expected"]
    period = data["time"].map({2001: "early", 2005: "late", 2006: "late"})
    each = rates(fitted, size, [period, data["sex"]])
    found = fit.contrast([2005, "2006"], 2001, between="time", by="sex", draws=100)
    assert_close(found[COLUMNS], summary(each.loc["late"] / each.loc["early"]))
    assert_close(found["p_above"], (each.loc["late"] > each.loc["early"]).mean(axis=1))

    regions = data["area"].map(REGIONS)
    gaps = rates(fitted, size, [data["sex"], regions]).sub(rates(fitted, size, data["sex"]))
    found = fit.contrast(between=REGIONS, by="sex", kind="difference", draws=100)
    assert_close(found[COLUMNS], summary(gaps))

    weeks = fitted.groupby(data["week"]).sum()
    found = fit.contrast(second="2020-02-17", between="week", quantity="count", draws=100)
    assert_close(found[COLUMNS], summary(weeks / weeks.iloc[0]))
    assert found["p_above"].iloc[0] == 0.5


def test_two_sets_of_new_rows_share_their_draws(usual):
    fit, data = usual
    ahead = data[data["time"] == 2006].assign(time=2009)
    found = fit.contrast(ahead.assign(x=ahead["x"] + 1), ahead, by=["time", "sex"])
    slope = np.exp(fit.sample(1000, seed=0).fixed.loc[["x", "x"]])
    assert found.index.tolist() == [(2009, "f"), (2009, "m")]
    assert_close(found[COLUMNS], summary(slope))


def test_each_set_of_new_rows_has_its_own_history():
    problem = example(Lag("tmin", 1), icar("area"), data=table(missing=0))
    fit, last = build_model(problem).fit(), problem.data[problem.data["time"] == 2006]
    mild, warm = (pd.concat([last.assign(time=t, tmin=v) for t in (2007, 2008)]) for v in (15, 20))
    found = fit.contrast(warm, mild, by="time")
    expected = fit.curve("tmin", 20, 15, quantity="ratio", draws=1000)
    assert_close(found[COLUMNS], expected.loc[[(20, 0), (20, "all")]])


@pytest.mark.parametrize(
    ("sides", "options", "message"),
    [
        (("east", "north"), {"between": REGIONS}, "first names the group 'east'.*'north', 'south'"),
        ((2001, [2002, 2030]), {"between": "time"}, "second names the group 2030"),
        (([], 2001), {"between": "time"}, "first names no group"),
        ((2001, 2002), {}, "between='year'"),
        ((2001, 2002), {"between": "time", "by": "time"}, "has rows on both sides"),
        ((2001, 2002), {"between": "time", "kind": "odds"}, "'ratio', 'difference'"),
    ],
)
def test_bad_contrasts_are_refused(usual, sides, options, message):
    with pytest.raises(hymik.InputError, match=message):
        usual[0].contrast(*sides, **options)
