"""Curves, ratios, and what is attributable to a covariate."""

import numpy as np
import pandas as pd
import pytest

import hymik
from support.findings import assert_alike, latent_draws, summary
from support.formulas.dense import DenseFormula
from support.formulas.fitting import build_model, graph_of
from support.formulas.tables import TABLE, example, table
from support.formulas.terms import Lag, Offset, Trend, icar, iid, rw1, rw2
from support.maps import ARCHIPELAGO
from support.tolerance import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")

WHOLE = table(times=8, missing=0)
LAGGED = example(Lag("tmin", 3, knots=(16, 20), lag_knots=(1,)), "x", icar("area"), data=WHOLE)


def fit_of(formula, data=TABLE, **options):
    options = {"area": "area", "time": "time", "exposure": "expected"} | options
    return hymik.Model.from_formula(formula, data, graph_of(ARCHIPELAGO), **options).fit(threads=1)


def mean_predictor(fit, rows):
    return fit.predict(rows, quantity="predictor", draws=50)["mean"].mean()


@pytest.mark.parametrize(
    ("parts", "column", "at", "reference"),
    [
        (("x", "sex", "x:sex", icar("area")), "x", [-1, 0.5], 0),
        (("x", "sex", "x:sex"), "sex", ["m"], "f"),
        (("tmin", rw2("tmin", bins=5, by="sex")), "tmin", [13, 17, 23], 20),
        (("w", Offset("log(w)"), "w" * icar("area", shared="sex")), "w", [0.7, 1.9], 1),
        ((icar("area", shared="group"),), "group", ["b", "c"], "a"),
        (
            (Trend("time"), rw1("time", trend=False), rw1("time") * iid("area")),
            "time",
            [2005],
            2002,
        ),
        ((rw1("week"), rw2("band")), "week", ["2020-03-09"], "2020-02-17"),
        ((rw1("week"), rw2("band")), "band", ["top", "fair"], "low"),
        ((icar("area"),), "area", ["iona"], ARCHIPELAGO.areas[0]),
    ],
)
def test_a_curve_is_the_change_in_the_mean_prediction(parts, column, at, reference):
    fit = build_model(example(*parts), held=False).fit(threads=1)

    def level(value):
        return mean_predictor(fit, TABLE.assign(**{column: value}))

    found = fit.curve(column, at, reference, draws=50)
    assert found.index.name == column
    assert_close(found["mean"], [level(value) - level(reference) for value in at])


def test_a_curve_follows_splines_and_given_columns():
    fit = fit_of("cases ~ bs(tmin, df=4) + I(tmin**2):sex:x + I(tmin * w) + rw1(age)")
    men = TABLE.assign(sex="m")
    expected = mean_predictor(fit, men.assign(tmin=14)) - mean_predictor(fit, men.assign(tmin=19))
    assert_close(fit.curve("tmin", 14, 19, given={"sex": "m"}, draws=50)["mean"], [expected])


def test_a_binned_curve_is_that_of_dense_joint_draws():
    problem = example(rw2("tmin", bins=6), icar("area"))
    dense = DenseFormula(problem)
    effects = pd.DataFrame(dense.maps["tmin"] @ latent_draws(dense))
    fit = build_model(problem).fit()
    found = fit.curve("tmin", reference=12.5, draws=4000)
    assert found.index.equals(fit.effects["tmin"].index)
    assert_alike(found.reset_index(drop=True), summary(effects - effects.iloc[0]))


def test_a_curves_defaults_span_the_data():
    fit = fit_of("cases ~ x + age + group")
    curve, median = fit.curve("x"), TABLE["x"].quantile(0.5, interpolation="lower")
    assert (curve.index[0], curve.index[-1], len(curve)) == (TABLE["x"].min(), TABLE["x"].max(), 41)
    assert curve.attrs["reference"] == median
    assert fit.curve("age").index.tolist() == [0, 1, 2, 3]
    assert_close(fit.curve("group").loc["a"], 0)
    slopes = fit.fixed.iloc[-2:].set_axis(["b", "c"])
    assert_alike(fit.curve("group", draws=4000).iloc[1:], slopes)


def test_a_lags_curve_is_the_response_to_one_warm_step():
    fit = build_model(LAGGED).fit()
    series = WHOLE[(WHOLE["area"] == "iona") & (WHOLE["sex"] == "f")].sort_values("time")

    def response(value):
        rows = series.assign(
            time=series["time"] + 3, tmin=np.where(series["time"] == 2005, value, 18)
        )
        return fit.predict(rows, quantity="predictor", draws=50)["mean"].to_numpy()[4:]

    found = fit.curve("tmin", [22, 13], 18, draws=50)
    assert found.index.names == ["tmin", "lag"]
    for value in (22, 13):
        steps = response(value) - response(18)
        expected = [*steps, steps.sum()]
        assert_close([found.loc[(value, lag), "mean"] for lag in (0, 1, 2, 3, "all")], expected)


@pytest.mark.filterwarnings("ignore::hymik.ConvergenceWarning")
def test_the_lag_surface_of_dengue_is_that_of_dlnm(shared):
    folder = shared / "data" / "dengue_ms"
    data = pd.read_csv(next(folder.glob("counts.csv*")), dtype={"area": str})
    model = hymik.Model.from_formula(
        "cases ~ lag(tmin, lags=6, knots=[16, 20], lag_knots=[3]) + rw1(month, cyclic=True)"
        " + bym2(area, by=year)",
        data,
        hymik.Graph.read(folder / "neighbours.csv"),
        time="time",
        exposure="population",
        family="negative_binomial",
        priors={"intercept": hymik.priors.Normal(0, 0), "phi": hymik.priors.LogitNormal(0, 0.45)},
    )
    theirs = pd.read_csv(shared / "reference" / "dengue_lags" / "curve.csv")

    def against(fit):
        ours = fit.curve("tmin", theirs["tmin"].unique(), 19, draws=4000).reset_index()
        both = theirs.merge(ours.astype({"lag": str}), on=["tmin", "lag"], suffixes=("", "_ours"))
        assert len(both) == len(theirs) == len(ours)
        assert_close((both["mean_ours"] - both["mean"]) / both["sd"], 0, atol=0.15)
        return both["sd_ours"] / both["sd"]

    # R-INLA's sds are those at the hyperparameters' mode. The whole posterior's are wider, since
    # the months compete with the lags, and the chains bear that out.
    assert_close(against(model.fit(integration="mode")), 1, atol=0.05)
    exact = against(model.mcmc(draws=500, tune=300, seed=1))
    assert exact.max() > 1.12
    assert_close(against(model.fit()), exact, rtol=0.08)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("x", [0, 9]), "at has 9, outside the fitted range of 'x'"),
        (("x", None, -9), "reference has -9, outside the fitted range"),
        (("x", [np.nan]), "outside the fitted range"),
        (("x", ["low"]), "is not a number"),
        (("x", []), "at is empty"),
        (("x", 0, [0, 1]), "reference takes a single value"),
        (("sex", ["x"]), "outside the fitted levels of 'sex'. Choose from 'f', 'm'"),
        (("time", [2007]), "outside the fitted levels of 'time'"),
        (("tmin",), "does not use 'tmin'.*It uses 'sex', 'x', 'time', 'area'"),
        (("y",), "no column 'y'"),
    ],
)
def test_a_curve_keeps_to_what_was_fitted(usual, arguments, message):
    with pytest.raises(hymik.InputError, match=message):
        usual[0].curve(*arguments)


def test_ratios_are_the_exponentials_of_the_slopes(usual):
    fit = usual[0]
    found = fit.ratios({"x": -2})
    drawn = np.exp(fit.sample(20_000, seed=0).fixed.iloc[1:].mul([1, -2], axis=0))
    assert_alike(found, summary(drawn), 20_000)
    assert_close(found.loc["x", "q025"], np.exp(-2 * fit.fixed.loc["x", "q975"]))
    assert found.attrs["quantity"] == "rate ratio"
    with pytest.raises(hymik.InputError, match="per names the slope 'sex'"):
        fit.ratios({"sex": 1})


def test_ratios_depend_on_the_link_and_leave_out_lags():
    assert build_model(example("x", family="binomial")).fit().ratios().attrs == {
        "quantity": "odds ratio"
    }
    assert build_model(LAGGED).fit().ratios().index.tolist() == ["x"]
    gaussian = build_model(example("x", family="gaussian")).fit()
    with pytest.raises(hymik.InputError, match="not ratios"):
        gaussian.ratios()
    with pytest.raises(hymik.InputError, match="not a count"):
        gaussian.attributable("x", 0)


def test_attributable_counts_are_those_of_the_draws(usual):
    fit, data = usual
    draws, capped = fit.sample(100, seed=0), data["x"].clip(upper=0.2)
    for reference in (-1, capped):
        shares = -np.expm1(np.outer(reference - data["x"], draws.fixed.loc["x"]))
        due = (draws.fitted * shares).groupby(data["province"]).sum()
        assert_close(fit.attributable("x", reference, "province", draws=100), summary(due))
        fractions = fit.attributable("x", reference, "province", "fraction", draws=100)
        assert_close(fractions, summary(due / draws.fitted.groupby(data["province"]).sum()))
    with pytest.raises(hymik.InputError, match="outside the fitted range"):
        fit.attributable("x", -9)


@pytest.mark.parametrize(("column", "value"), [("tmin", 18), ("x", 0)])
def test_attributable_counts_replace_a_lags_whole_history(column, value):
    fit, later = build_model(LAGGED).fit(), WHOLE["time"] > 2003
    counts = fit.aggregate(None, "count", draws=50)["mean"].item()
    # Nothing else depends on time, so later years can stand for the fitted ones.
    moved = pd.concat([WHOLE.assign(time=WHOLE["time"] + 8, **{column: value})])
    otherwise = fit.predict(moved, quantity="fitted", draws=50)["mean"][later].sum()
    assert_close(fit.attributable(column, value, draws=50)["mean"], [counts - otherwise])


def test_attributable_counts_follow_a_binned_curve_in_any_family():
    problem = example(rw2("tmin", bins=5), "w" * iid("area"), family="binomial")
    fit = build_model(problem).fit()
    actual, otherwise = (
        fit.predict(rows, quantity="fitted", draws=50)["mean"].sum()
        for rows in (problem.data, problem.data.assign(tmin=13))
    )
    assert_close(fit.attributable("tmin", 13, draws=50)["mean"], [actual - otherwise])
