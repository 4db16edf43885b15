import numpy as np
import pandas as pd
import pytest

import hymik
from pictures import examples
from pictures.examples import AREAS, FORMULAS, REGIONS, drawn, written
from support.tolerance import assert_close

TERMS = "x + sex + icar(area) + rw1(year)"
FEW = {"draws": 60}
ENDS = ["q025", "q975"]

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")


def band(collection):
    """The low and the high end at each step."""
    points = pd.DataFrame(collection.get_paths()[0].vertices)
    return points.groupby(0)[1].agg(["min", "max"]).to_numpy()


def spans(ax):
    return np.array([segment[:, 0] for segment in ax.collections[0].get_segments()])


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def later(*years):
    last = examples.table().query("year == 2012")
    return pd.concat([last.assign(year=year) for year in years], ignore_index=True)


def test_totals_are_curves_over_time_and_else_ranked():
    fit = written(TERMS)
    table = fit.aggregate(["year", REGIONS], **FEW)
    ax = drawn(fit.plot.aggregate(["year", REGIONS], **FEW))
    for i, text in enumerate(ax.get_legend().get_texts()):
        own = table.xs(text.get_text(), level="region")
        assert_close(ax.lines[i].get_xydata(), np.column_stack([own.index, own["q500"]]))
        assert_close(band(ax.collections[i]), own[ENDS])
    table = fit.aggregate([REGIONS, "sex"], "count", **FEW).sort_values("q500", ascending=False)
    ax = drawn(fit.plot.aggregate([REGIONS, "sex"], "count", **FEW))
    assert ticks(ax) == [", ".join(each) for each in table.index]
    assert_close(spans(ax), table[ENDS])


def test_a_column_that_follows_from_the_time_makes_a_curve_too():
    data = examples.table().assign(period=examples.table()["year"] // 4 * 4)
    fit = hymik.Model.from_formula("cases ~ rw1(year)", data, time="year").fit(threads=1)
    assert fit.plot.aggregate("period", **FEW).get_xlabel() == "period"
    assert fit.plot.aggregate("age", **FEW).get_ylabel() == "age"


def test_ranks_ratios_contrasts_and_attributable_counts_are_intervals():
    fit = written(TERMS)
    table, ax = fit.ranks(**FEW), drawn(fit.plot.ranks(most=4, **FEW))
    assert ticks(ax) == table.sort_values(["q500", "mean"]).index[:4].tolist()
    assert_close(spans(ax), table.loc[ticks(ax), ENDS])
    assert_close(spans(drawn(fit.plot.ratios({"x": 2}))), fit.ratios({"x": 2})[ENDS])
    for name, arguments, options in [
        ("contrast", (2012, 2001), {"between": "year", "by": "sex"}),
        ("attributable", ("x", 0, "sex", "fraction"), {}),
    ]:
        ax = drawn(getattr(fit.plot, name)(*arguments, **options, **FEW))
        table = getattr(fit, name)(*arguments, **options, **FEW)
        assert_close(spans(ax), table.loc[ticks(ax), ENDS])


def test_a_curve_is_a_ratio_with_its_band_and_categories_have_intervals():
    fit = written(TERMS)
    ax = drawn(fit.plot.curve("x", reference=0, **FEW))
    assert_close(band(ax.collections[0]), fit.curve("x", None, 0, quantity="ratio", **FEW)[ENDS])
    assert ax.get_ylabel() == "Risk ratio against x = 0"
    assert sorted(ticks(drawn(fit.plot.curve("sex", **FEW)))) == ["<m>", "f"]
    fit = written(*FORMULAS[3])
    assert_close(fit.plot.curve("x", **FEW).lines[0].get_ydata(), fit.curve("x", **FEW)["q500"])


def test_a_lag_is_drawn_summed_at_one_lag_and_as_surfaces():
    fit = written(*FORMULAS[4])
    table = fit.curve("x", quantity="ratio", **FEW)
    for lag in ("all", 2):
        ax = drawn(fit.plot.curve("x", lag=lag, **FEW))
        assert_close(band(ax.collections[0]), table.xs(lag, level="lag")[ENDS])
    for ax, name in zip(drawn(fit.plot.lags("x", **FEW)), ["q025", "q500", "q975"], strict=True):
        assert_close(ax.images[0].get_array(), table[name].to_numpy().reshape(-1, 5)[::-1, :4])
    ax = drawn(fit.plot.lags("x", [-1, 1], **FEW))
    some = fit.curve("x", [-1, 1], quantity="ratio", **FEW)
    assert_close(band(ax.collections[1]), some.loc[1, ENDS][:4])


@pytest.mark.parametrize("case", [4, 5])
def test_the_terms_own_pictures_of_a_lag_agree_with_curve(case):
    from hymik._pictures.plots import lags

    fit = written(FORMULAS[case][0].split(" + ")[0])
    each, summed = lags.effects(fit._tables, "lag(x)")
    table = fit.curve("x")
    pairs = [(summed.band[0, 0], table.xs("all", level="lag"))]
    if each.kind == "heat":
        pairs.append((each.band[0, ::-1].reshape(-1, 3), table.query("lag != 'all'")))
    else:
        pairs.append((each.band[0, 0], fit.curve("x", [1], 0).query("lag != 'all'")))
    for ratios, logs in pairs:
        error = np.log(ratios) - logs[["q025", "q500", "q975"]]
        assert (error.abs().max(axis=1) <= 0.25 * logs["sd"] + 1e-12).all()


def test_excess_shows_the_observed_on_the_band_of_the_expected():
    fit, new = written(TERMS), later(2013, 2014, 2015)
    ax = drawn(fit.plot.excess(new, **FEW))
    totals = fit.sample_predictive(new, seed=0, **FEW).groupby(new["year"]).sum()
    low, high = band(ax.collections[0]).T
    for end, chance in ((low, 0.025), (high, 0.975)):
        assert (totals.quantile(chance, axis=1, interpolation="lower") <= end).all()
        assert (totals.quantile(chance, axis=1, interpolation="higher") >= end).all()
    assert_close(ax.lines[1].get_ydata(), new.groupby("year")["cases"].sum())


def test_a_fan_follows_the_observed_totals_of_the_same_areas():
    fit, data = written(TERMS), examples.table()
    data, new = (table[table["area"].isin(AREAS[:3])] for table in (data, later(2013, 2014)))
    new = new.drop(columns="cases")
    totals = fit.sample_predictive(new, seed=0, **FEW).groupby([new["sex"], new["year"]]).sum()
    past = data.groupby(["sex", "year"])["cases"].sum()
    for ax in drawn(fit.plot.forecast(new, "sex", **FEW)):
        years, seen = ax.lines[1].get_xydata().T
        assert years.tolist() == list(range(2001, 2015))
        assert_close(seen[:12], past[ax.get_title()])
        assert_close(band(ax.collections[2]), totals.loc[ax.get_title()].T.quantile([0.25, 0.75]).T)
    one_sex = fit.plot.forecast(new.query("sex == 'f'"), **FEW)
    assert np.isnan(one_sex.lines[1].get_ydata()).all()


def test_the_checks_show_what_was_observed():
    fit = written(TERMS)
    table = fit.check_fitted(**FEW)
    for ax in (drawn(fit.plot.fitted(**FEW)), fit.plot.held_out(table)):
        expected = table.sort_values("mean")[["mean", "observed"]]
        assert_close(ax.collections[1].get_offsets(), expected)
    totals = examples.table().groupby("year")["cases"].sum()
    assert_close(drawn(fit.plot.fitted("year", **FEW)).lines[1].get_ydata(), totals)
    table, ax = fit.check_moran(**FEW), drawn(fit.plot.moran(**FEW))
    assert_close(spans(ax), table[ENDS])
    assert_close(ax.collections[1].get_offsets()[:, 0], table["observed"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: written(TERMS).plot.lags("x", **FEW), "no lag of 'x'"),
        (lambda: written(TERMS).plot.curve("x", lag=1, **FEW), "has no lags"),
        (lambda: written(*FORMULAS[4]).plot.curve("x", lag=9, **FEW), "lag=9"),
        (lambda: written(TERMS).plot.held_out(written(TERMS).fitted), "cross_validate"),
        (lambda: written(*FORMULAS[0]).plot.forecast(later(2013)), "time="),
        (lambda: written("icar(area)").plot.ratios(), "no slopes"),
        (lambda: examples.partitioned().plot.pit(), "no joint draws"),
    ],
)
def test_bad_requests_are_explained(call, message):
    with pytest.raises(hymik.InputError, match=message):
        call()
