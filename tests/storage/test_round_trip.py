import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal

import hymik
from hymik.priors import Fixed, Gamma, Normal
from storage.comparing import assert_same_result, reloaded

HELD = dict.fromkeys(["tau_temporal", "tau_spatial", "tau_interaction"], Fixed(9))
MODELS = [
    {"covariates": "np.log(x) + C(sex)", "integration": "auto"},
    {"covariates": ["x", "sex"], "trend": True, "temporal": "rw2", "constraints": "sc"},
    {"covariates": "x", "priors": {"slopes": Normal(1, 2), "tau_spatial": Gamma(1, 0.1)}},
    {"family": "negative_binomial", "spatial": "bym2", "interaction": None, "season": 2},
    {"family": "binomial", "exposure": None, "trials": "trials", "priors": HELD},
]


@pytest.mark.parametrize("options", MODELS)
def test_a_fit_saved_twice_gives_the_same_numbers(data, fit_of, path, options):
    fit = fit_of(data.assign(trials=500), **options)
    assert_same_result(loaded := reloaded(fit, path), fit, "timings", "diagnostics", "criteria")
    new = data.head(4).assign(x=1.5, trials=10)
    assert_frame_equal(loaded.predict(new), fit.predict(new))
    assert b"confidential" not in path.read_bytes()


def test_a_loaded_fit_gives_the_same_draws_and_report(data, fit_of, path):
    fit = fit_of(data, "auto", covariates=["x"])
    fit.save(path)
    pages, draws = [], []
    for each in (fit, hymik.load(path)):
        each.report(path.with_suffix(".html"))
        pages.append(path.with_suffix(".html").read_bytes())
        draws.append(each.sample(5, seed=1))
    assert pages[0] == pages[1]
    assert_frame_equal(draws[0].predictor, draws[1].predictor)


DAYS = pd.date_range("2020-03-27", periods=58)
MIXED = [1, 1.0, True, "1", None, ("a", 2), b"\xff", Decimal("1.10"), dt.date(2020, 1, 2), 2**70]
INDEXES = {
    "range": pd.RangeIndex(5, 121, 2, name="line"),
    "duplicates": pd.Index(["a", "\0é"] * 29, name=("a", 1)),
    "missing text": pd.Index(["a", None] * 29, dtype="string"),
    "floats": pd.Index([0.1, np.nan] * 29),
    "nullable": pd.Index([2**60 + 1, None] * 29, dtype="Int64"),
    "dates": DAYS.as_unit("s"),
    "zoned": DAYS.tz_localize("Europe/Oslo"),
    "offset": DAYS.tz_localize(dt.timezone(dt.timedelta(hours=-3))),
    "periods": DAYS.to_period("W-TUE"),
    "durations": DAYS - DAYS[0],
    "intervals": pd.interval_range(0, 58),
    "categories": pd.CategoricalIndex(["b", None] * 29, ["z", "b"], ordered=True),
    "levels": pd.MultiIndex.from_arrays([DAYS, ["a", None] * 29], names=["day", None]),
    "mixed": pd.Index((MIXED * 6)[:58], dtype=object),
}
TIMES = {
    "text": [f"2020-W{week}" for week in range(10, 15)],
    "dates": [dt.date(2020, month, 1) for month in range(1, 6)],
    "zoned": DAYS[:5].tz_localize("Europe/Oslo"),
    "periods": pd.period_range("2020Q1", periods=5, freq="Q"),
    "categories": pd.Categorical(range(2001, 2006)),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_row_labels_come_back(data, fit_of, path, kind):
    fit_of(data.set_axis(INDEXES[kind]), priors=HELD).save(path)
    index = hymik.load(path).fitted.index
    assert_index_equal(index, INDEXES[kind], exact=True)
    assert list(map(type, index)) == list(map(type, INDEXES[kind]))


@pytest.mark.parametrize("kind", TIMES)
def test_times_and_columns_come_back(data, fit_of, path, kind):
    data["time"] = pd.Index(TIMES[kind])[pd.factorize(data["time"], sort=True)[0]]
    data["sex"] = pd.Categorical(data["sex"], ["m", "f"])
    fit = fit_of(data.rename(columns={"x": 7}), covariates=[7, "SEX"], priors=HELD)
    fit.save(path)
    loaded = hymik.load(path)
    assert_index_equal(loaded.temporal.index, fit.temporal.index, exact=True)
    columns = ["cases", "area", "time", "exposure", 7, "sex"]
    assert_frame_equal(loaded._tables.study.data, fit._tables.study.data[columns])
