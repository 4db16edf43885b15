"""Findings with suppressed counts, absent rows and times in two columns."""

import numpy as np
import pytest
from scipy import stats

import hymik
from support.fitting import COLUMNS
from support.formulas.fitting import graph_of
from support.maps import lattice
from support.tolerance import assert_close

GRAPH = graph_of(lattice(3, 3))
DATA = hymik.simulate(GRAPH, 8, exposure=5, seed=1).data
FORMULA = "cases ~ rw1(time) + icar(area)"


def model_of(data, **options):
    options = {"area": "area", "time": "time", "exposure": "exposure"} | options
    return hymik.Model.from_formula(FORMULA, data, GRAPH, **options)


def test_a_suppressed_count_is_held_out_and_scored_by_its_interval():
    small, held = DATA["cases"] < 4, DATA["time"] == 3
    data = DATA.assign(cases=DATA["cases"].astype(object).mask(small, "<4"))
    model = model_of(data, suppressed={"<4": (0, 3)})
    found = model.cross_validate([held], warm_start=False)[held & small]
    refit = model_of(data.assign(cases=data["cases"].mask(held)), suppressed={"<4": (0, 3)}).fit()
    means = refit.sample(4000, seed=0).fitted[held & small]
    assert_close(found["log_score"], np.log(stats.poisson.cdf(3, means).mean(axis=1)), atol=0.04)
    assert found[["observed", "crps", "coverage"]].isna().all(axis=None)

    fit = model.fit()
    with pytest.warns(hymik.InputWarning, match="suppressed"):
        assert fit.check_fitted([])["observed"].item() == DATA["cases"][~small].sum()
    assert_close(
        fit.check_pit(4)["density"], model_of(DATA).fit().check_pit(4)["density"], atol=0.2
    )
    assert np.isfinite(fit.check_moran(draws=20)).all(axis=None)


@pytest.mark.filterwarnings("ignore::hymik.InputWarning")
def test_absent_rows_count_as_their_zeros_would():
    whole = DATA.assign(cases=DATA["cases"].where(DATA["cases"] > 2, 0))
    ours, theirs = model_of(whole[whole["cases"] > 0], absent="zero"), model_of(whole)
    assert_close(
        ours.fit().aggregate("time")["mean"], theirs.fit().aggregate("time")["mean"], rtol=0.02
    )
    assert_close(
        ours.backtest()["log_score"].sum(), theirs.backtest()["log_score"].sum(), rtol=0.02
    )


def test_times_in_two_columns_go_on_across_a_new_year():
    steps = DATA["time"] + 5
    data = DATA.assign(year=2020 + steps // 12, month=steps % 12 + 1).drop(columns="time")
    past, options = DATA["time"] <= 6, {"time": ("year", "month")}
    ours, theirs = model_of(data[past], **options).fit(), model_of(DATA[past]).fit()
    excess = ours.excess(data[~past], "time")
    assert excess.index.astype(str).tolist() == ["2021-01", "2021-02"]
    assert_close(excess, theirs.excess(DATA[~past], "time"))
    assert_close(ours.curve("time"), theirs.curve("time"))
    assert_close(
        ours.contrast("2020-12", "2020-07", between="time"), theirs.contrast(6, 1, between="time")
    )
    found = model_of(data, **options).backtest(2, ["2020-12"], draws=100)
    assert_close(found[COLUMNS], model_of(DATA).backtest(2, [6], draws=100)[COLUMNS])
