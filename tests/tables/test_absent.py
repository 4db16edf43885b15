"""Rows that are absent because they had no cases."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hymik
from support.ring import HELD, RING, model, said, table
from support.tolerance import assert_close

FULL = table(0.5)
KEPT = FULL[FULL["cases"] > 0]


def _completed(data, keys=("area", "year"), **options):
    found = model(data, absent="zero", **options)._study.data
    return found.sort_values(list(keys)).reset_index(drop=True)


def test_the_fit_is_that_of_the_whole_table(tmp_path):
    whole, fit = model(FULL, priors=HELD).fit(), model(KEPT, absent="zero", priors=HELD).fit()
    assert_close(fit.risk, whole.risk)
    assert_close(fit.log_marginal_likelihood, whole.log_marginal_likelihood)
    assert_close(fit.fitted.loc[KEPT.index], whole.fitted.loc[KEPT.index])
    assert fit.fitted.index[: len(KEPT) + 2].tolist() == [*KEPT.index, -1, -2]
    assert_close(*(each.aggregate("year", draws=400)["mean"] for each in (fit, whole)), rtol=0.05)
    fit.save(tmp_path / "fit.hymik")
    assert f"{len(KEPT)}, and {120 - len(KEPT)} absent" in str(hymik.load(tmp_path / "fit.hymik"))


def test_without_it_the_doubled_risk_is_noticed():
    with pytest.warns(hymik.InputWarning, match="no zero.*absent='zero'"):
        assert model(KEPT, priors=HELD).fit().risk["mean"].mean() > 2


@settings(max_examples=8)
@given(st.integers(0, 999))
def test_strata_and_covariates_come_back_as_they_were(seed):
    full = table(1.5, 12, seed, sex=["f", "m"], age=[1, 2, 3])
    full["expected"] *= full["age"]
    full["poverty"] = np.sin(pd.factorize(full["area"])[0])
    full["heat"] = np.cos(full["year"])
    kept = full[full["cases"] > 0].sample(frac=1, random_state=seed)
    covariates = ["poverty", "sex", "heat", "age"]
    found = _completed(kept, ("area", "year", "sex", "age"), covariates=covariates)
    pd.testing.assert_frame_equal(found, full)


def test_strata_within_one_area_stay_there():
    full = table(2, ward=["east", "west"]).assign(ward=lambda d: d["area"] + d["ward"])
    columns = {"time": "year", "exposure": "expected", "absent": "zero"}
    formula = "cases ~ icar(area) + iid(ward)"
    built = hymik.Model.from_formula(formula, full.query("cases > 0"), RING, **columns)
    assert len(built._study.data) == len(full)


def test_a_stratum_without_any_case_is_noticed():
    data = table(2, sex=["f", "m"], age=[1, 2]).query("cases > 0 and (sex == 'f' or age == 2)")
    (text,) = said(model, data, covariates=["sex", "age"], absent="zero")
    assert "3 of the 4 combinations" in text


def test_a_time_without_any_case_is_filled_but_not_one_to_forecast():
    ahead = FULL[:1].assign(year=2020, cases=np.nan)
    found = _completed(pd.concat([KEPT[KEPT["year"] != 2014], ahead]))
    assert found.groupby("year").size().tolist() == [12] * 10 + [1]
    assert not found.query("year == 2014")["cases"].any()


def test_times_in_two_columns_are_filled():
    data = KEPT.assign(month=KEPT["year"] - 2009, year=2020).query("month != 4")
    found = _completed(data, ("area", "month"), time=("year", "month"))
    assert found["month"].tolist() == [*range(1, 11)] * 12


@pytest.mark.parametrize("index", [["area", "year"], "name", "day"])
def test_any_index_is_continued_and_saved(index, tmp_path):
    days = pd.date_range("2020", periods=len(KEPT))
    data = KEPT.assign(name=days.astype(str), day=days).set_index(index, drop=False)
    fit = model(data, absent="zero", priors=HELD).fit()
    fit.save(tmp_path / "fit.hymik")
    found = hymik.load(tmp_path / "fit.hymik").fitted.index
    assert found.is_unique
    assert found[: len(data)].tolist() == data.index.tolist()


def test_one_exposure_for_all_serves_an_area_without_rows():
    assert len(_completed(KEPT.query("area != 'a03'").assign(expected=0.5))) == 120


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (KEPT.assign(expected=KEPT["expected"] + KEPT["year"] / 1e4), "cannot tell the 'expected'"),
        (KEPT.query("area != 'a03'"), "no 'expected' for area 'a03'"),
        (table(0.5, sex=["f", "m"]).query("cases > 0"), "cannot tell which rows are absent"),
    ],
)
def test_what_is_ambiguous_is_refused(data, message):
    with pytest.raises(hymik.InputError, match=message):
        model(data, absent="zero")


def test_a_whole_table_is_left_as_it_is():
    data = table(5, sex=["f", "m"])
    options = {"time": "year", "absent": "zero"}
    built = hymik.Model.from_formula("cases ~ icar(area)", data, RING, **options)
    assert built._study.rows.index.equals(data.index)


def test_absent_counts_below_five_are_not_zeros():
    assert "none from 0 to 4" in said(model, table(4).query("cases > 4"), absent="zero")[0]
