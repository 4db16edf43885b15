"""Predictions at new levels of any formula, against dense conditioning of the longer process."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hymik
from support.formulas import tables
from support.formulas.dense import DenseFormula
from support.formulas.fitting import build_model
from support.formulas.forecasts import dense_prediction
from support.formulas.tables import example
from support.formulas.terms import (
    Lag,
    Offset,
    Trend,
    ar1,
    ar2,
    bym,
    bym2,
    call,
    generic,
    icar,
    iid,
    leroux,
    rw1,
    rw2,
)
from support.tolerance import assert_close

DRAWS, TABLE = 3000, tables.table(missing=0.03)
# The levels that each column gains, in order.
LATER = {"time": [2007, 2008, 2009], "age": [4, 5], "group": ["d", "e"], "month": [8, 9]}


def rows_at(*columns):
    """Some fitted rows, with every mixture of fitted and new levels in these columns."""
    rows = TABLE.drop_duplicates("area").drop(columns="cases")
    for column in columns:
        rows = pd.concat([rows, *(rows.assign(**{column: level}) for level in LATER[column])])
    return rows.reset_index(drop=True)


def assert_agrees(table, mean, sd):
    assert_close((table["mean"] - mean) / sd, 0, atol=4.5 / np.sqrt(DRAWS), rtol=0)
    assert_close(table["sd"], sd, atol=0, rtol=4.5 / np.sqrt(2 * DRAWS))


def fitted(*parts, **options):
    return build_model(example(*parts, data=TABLE, **options)).fit(threads=1)


CASES = [
    (["x", ar2("time")], ["time"], {}),
    ([ar1("time") * leroux("area")], ["time"], {}),
    ([leroux("area") * ar2("time", centre=True)], ["time"], {}),
    ([rw2("time") * bym2("area")], ["time"], {}),
    ([bym("area") * rw1("time"), rw2("age")], ["time", "age"], {}),
    ([bym2("area", by="time"), rw1("month", cyclic=True)], ["time", "month"], {}),
    (
        [rw2("time", by="sex"), rw2("month", cyclic=True, by="group")],
        ["time", "month", "group"],
        {},
    ),
    ([ar1("time", by="sex", centre=True)], ["time"], {}),
    ([ar2("time", by="group"), iid("group", centre=True)], ["time", "group"], {}),
    ([rw1("time", shared="sex"), "w" * icar("area"), "x" * ar1("time")], ["time"], {}),
    ([rw1("age") * ar1("time")], ["time", "age"], {}),
    ([rw2("age") * rw2("time")], ["time", "age"], {"constraints": "sc"}),
    ([icar("area") * rw1("time") * iid("group")], ["time", "group"], {"scale": False}),
    ([generic("age", structure="definite") * rw1("time"), iid("time")], ["time"], {}),
]


@pytest.mark.filterwarnings("ignore:Column .* has the new")
@pytest.mark.parametrize(
    ("parts", "columns", "options"), CASES, ids=[" + ".join(map(str, case[0])) for case in CASES]
)
def test_new_levels_follow_the_longer_process(parts, columns, options):
    problem, new = example(*parts, data=TABLE, **options), rows_at(*columns)
    table = build_model(problem).fit(threads=1).predict(new, quantity="predictor", draws=DRAWS)
    assert_agrees(table, *dense_prediction(problem, new, LATER))


ORDERED = st.sampled_from(["rw1", "rw2", "ar1", "ar2", "iid"])
KINDS = {
    "area": st.sampled_from(["icar", "bym", "bym2", "leroux", "iid"]),
    "time": ORDERED,
    "age": ORDERED,
}


@pytest.mark.filterwarnings("ignore:Column .* has the new")
@settings(max_examples=10)
@given(
    st.fixed_dictionaries(KINDS),
    st.permutations(list(KINDS)),
    st.sampled_from([{}, {"by": "group"}, {"shared": "sex"}]),
)
def test_any_product_follows_the_longer_process(kinds, order, options):
    term = call(kinds[order[0]], order[0]) * call(kinds[order[1]], order[1], **options)
    problem, new = example(term, data=TABLE, constraints="sc"), rows_at("time", "age", "group")
    table = build_model(problem).fit(threads=1).predict(new, quantity="predictor", draws=DRAWS)
    assert_agrees(table, *dense_prediction(problem, new, LATER))


def test_a_new_copy_has_the_centred_prior_of_the_others():
    term, held = ar1("time", by="group", centre=True), {"rho_time_group": 0.95}
    problem = example(term, data=TABLE, held=held)
    dense, new = DenseFormula(problem), TABLE[:6].assign(time=range(2001, 2007), group="new")
    with pytest.warns(hymik.InputWarning, match="'new'"):
        table = build_model(problem).fit().predict(new, quantity="predictor", draws=DRAWS)
    mean, sd = dense.moments("fixed")
    prior = np.sum(dense.effects["time_group"].root[::3] ** 2, axis=1)
    assert_agrees(table, mean, np.sqrt(sd**2 + prior))


@pytest.mark.parametrize("family", ["poisson", *tables.NEW_FAMILIES])
def test_fitted_rows_are_predicted_as_in_the_tables(family):
    parts = [Offset("w"), Trend("time"), rw2("tmin", bins=5), rw1("band"), ar1("week"), rw1("dose")]
    parts += [icar("province", graph="provinces", shared="sex"), rw1("time", period=3, by="sex")]
    problem = example(*parts, data=TABLE, family=family)
    fit, new = build_model(problem).fit(threads=1), problem.data.query("expected > 0")[:30]
    for quantity in ("predictor", "fitted"):
        table, predicted = (
            getattr(fit, quantity).loc[new.index],
            fit.predict(new, quantity=quantity),
        )
        assert_close((predicted["mean"] - table["mean"]) / table["sd"], 0, atol=0.1, rtol=0)
        assert_close(predicted["sd"], table["sd"], atol=0, rtol=0.1)
    responses = fit.predict(new)
    assert_close(responses["mean"], predicted["mean"])
    assert (responses["sd"] > predicted["sd"]).all()
    if family == "known_variance":
        assert_close(responses["sd"] ** 2, table["sd"] ** 2 + new["variance"], atol=0, rtol=0.15)


@pytest.mark.filterwarnings("ignore:The lags reach back")
def test_lags_reach_from_new_rows_into_the_fitted_ones():
    whole = tables.table(times=9, missing=0)
    later, parts = whole["time"] > 2007, (Lag("tmin", 2), icar("area"))
    blanked = example(*parts, data=whole.assign(cases=whole["cases"].mask(later)))
    expected = build_model(blanked).fit().predictor[later]
    fit = build_model(example(*parts, data=whole[~later])).fit()
    table = fit.predict(whole[later], quantity="predictor", draws=DRAWS)
    assert_agrees(table, expected["mean"], expected["sd"])
    with pytest.raises(hymik.InputError, match="not all known"):
        fit.predict(whole[whole["time"] == 2009])


def test_free_hyperparameters_widen_a_forecast_as_in_a_fit_with_blank_rows():
    whole = tables.table(times=9, missing=0)
    later, term = whole["time"] > 2007, ar1("time") * leroux("area")
    blanked = example(term, data=whole.assign(cases=whole["cases"].mask(later)))
    expected = build_model(blanked, held=False).fit(threads=1).predictor[later]
    fit = build_model(example(term, data=whole[~later]), held=False).fit(threads=1)
    table = fit.predict(whole[later], quantity="predictor", draws=DRAWS)
    assert_close((table["mean"] - expected["mean"]) / expected["sd"], 0, atol=0.1, rtol=0)
    assert_close(table["sd"], expected["sd"], atol=0, rtol=0.1)


@pytest.mark.filterwarnings("ignore:Column .* has the new")
@pytest.mark.parametrize(
    ("term", "change", "message"),
    [
        (rw2("age") * rw1("time"), {"time": 2007}, r"rw2\(age\).*flat prior.*constraints='sc'"),
        (rw2("time", by="group"), {"group": "d"}, "trend over 'time' has a flat prior"),
        (icar("area", shared="time"), {"time": 2007}, "no loading for a new level of 'time'"),
        (icar("area", shared="sex"), {"sex": "x"}, "not fitted"),
        (generic("month", structure="ring"), {"month": 8}, "not fitted"),
        (iid("group", trend=False), {"group": "d"}, "does not say what new levels"),
        (rw1("tmin", bins=4), {"tmin": 99.0}, "outside its bins"),
        (rw1("age"), {"age": -1}, "before the fitted levels"),
        (rw1("band"), {"band": "beyond"}, "not fitted"),
        (icar("province", graph="provinces"), {"province": "atlantis"}, "atlantis"),
    ],
    ids=str,
)
def test_a_level_without_a_prior_is_refused(term, change, message):
    with pytest.raises(hymik.InputError, match=message):
        fitted(term).predict(TABLE[:3].assign(**change))


def test_a_given_matrix_over_time_does_not_go_on():
    problem = example(generic("time", structure="ring"), data=tables.table(times=7))
    with pytest.raises(hymik.InputError, match="does not say what new levels of 'time'"):
        build_model(problem).fit().predict(problem.data[:3].assign(time=2008))
