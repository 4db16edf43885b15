import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hymik import InputError
from hymik._tables.expressions import from_formula
from support.observing import take


@pytest.mark.parametrize("name", ["size", "trend", "PM 2.5 (µg/m³)", "a + b"])
def test_a_numeric_column_keeps_its_name_and_units(table, name):
    for covariates in ([name], name, f"`{name}` + 1"):
        seen = take(table.rename(columns={"x": name}), covariates=covariates)
        assert seen.covariate_names == (name,)
        assert seen.places.covariates.tolist() == [[0.5], [1], [4], [2], [8], [3]]


@pytest.mark.parametrize("covariates", [["x", "sex"], "x + sex"])
@pytest.mark.parametrize("dtype", ["object", "string", "category"])
def test_categories_get_treatment_coding(table, covariates, dtype):
    seen = take(table.astype({"sex": dtype, "x": "Float64"}), covariates=covariates)
    assert seen.covariate_names == ("x", "sex[T.m]")
    assert seen.places.covariates[:, 1].tolist() == [1, 0, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("covariates", "name"),
    [(["sex"], "sex[T.f]"), ("1 + sex", "sex[T.f]"), ("C(sex)", "C(sex)[T.f]")],
)
def test_the_first_level_in_use_is_the_baseline(table, covariates, name):
    table["sex"] = pd.Categorical(table["sex"], ["unknown", "m", "f", "other"])
    assert take(table, covariates=covariates).covariate_names == (name,)


@pytest.mark.parametrize("covariates", [["flag"], "1 + flag"])
def test_a_truth_value_is_zero_or_one(table, covariates):
    seen = take(table.assign(flag=table["x"] > 2), covariates=covariates)
    assert seen.covariate_names == ("flag",)
    assert seen.places.covariates[:, 0].tolist() == [0, 0, 1, 0, 1, 1]


def test_a_formula_transforms_and_interacts_without_overflow(table):
    table["big"] = [10**6 * n for n in (1, 5, 2, 7, 3, 4)]
    seen = take(table.set_axis([0] * 6), covariates="log(x) + I(big**4) + x:people")
    assert seen.covariate_names == ("log(x)", "I(big ** 4)", "x:people")
    expected = [np.log(table["x"]), table["big"] ** 4.0, table["x"] * table["people"]]
    assert_allclose(seen.places.covariates.T, expected)


def test_integer_levels_are_named_as_integers(table):
    assert take(table, covariates="C(year)").covariate_names == (
        "C(year)[T.2001]",
        "C(year)[T.2003]",
    )


def test_the_trend_is_the_centred_position_and_comes_last(table):
    seen = take(table, covariates=["x"], trend=True)
    assert seen.covariate_names == ("x", "trend")
    assert_array_equal(seen.places.covariates[:, 1], [-1.5, -1.5, -1.5, -0.5, 1.5, 1.5])
    assert seen.spans_trend is True


@pytest.mark.parametrize(
    ("covariates", "spans"),
    [((), False), ("x", False), ("year", True), ("C(year)", True), ("x + I(x - year)", True)],
)
def test_covariates_may_span_the_trend(table, covariates, spans):
    assert take(table, covariates=covariates).spans_trend is spans


def test_only_rows_with_a_response_decide_whether_the_trend_is_spanned(table):
    table = table.assign(x=[0, 0, 0, 1, 3, 99], cases=[1, 1, 1, 1, 1, np.nan])
    assert take(table, covariates="x").spans_trend


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1, 1e200])
def test_collinearity_does_not_depend_on_units(table, unit):
    table = table.assign(y=(table["people"] + 1e6) * unit, z=(2 * table["x"] + 3) * unit)
    assert take(table, covariates=["x", "y"]).covariate_names == ("x", "y")
    with pytest.raises(InputError, match="'z' is a linear function of 'x' and the intercept"):
        take(table, covariates=["x", "y", "z"])


@pytest.mark.parametrize(
    ("columns", "covariates", "message"),
    [
        ({"x": 0.1}, ["x"], "only one value of covariate 'x'.*intercept"),
        ({"sex": "f"}, ["sex"], "'f' in every row"),
        ({"sex": "f"}, "x + C(sex)", r"no column from term 'C\(sex\)'"),
        ({"sex": list("mfMfmf")}, ["sex"], "nearly equal categories 'M' and 'm'"),
        ({"x": [1, 2, 1, 1, 1, 1], "people": [1, 0, 1, 1, 1, 1]}, ["x"], "only one value"),
        ({"cases": [1, 2, 3, None, None, None]}, "x + people + sex", "collinear"),
        ({}, ["x", "x"], "'x' more than once"),
        ({"x": [1, 2, None, 4, 5, 7]}, ["x"], "'x' is missing in row 'r'"),
        ({"x": [1, 2, None, 4, 5, 7]}, "log(x)", "'x' is missing in row 'r'"),
        ({"x": [1, 2, np.inf, 4, 5, 7]}, ["x"], "'x' is infinite in row 'r'"),
        ({"sex": ["m", None, *"ffmm"]}, "C(sex)", "'sex' is missing in row 'q'"),
        ({"x": ["0.5", "1.5", "?", "2.5", "1", "2"]}, ["x"], r"row 'r' \(found '\?'\)"),
        ({"x": ["0.5", "1.5", "3", "2.5", "1", "2"]}, "x + sex", "numbers as text"),
        ({"x": pd.Timestamp("2020-01-01")}, ["x"], "trend=True"),
        ({}, "log(x - 0.5)", r"'log\(x - 0.5\)' is not finite in row 'p'"),
        ({}, "sqrt(x - 1)", "in row 'p'"),
        ({}, "C(sex, levels=['m', 'x'])", "cannot be evaluated"),
        ({}, ["Sexe"], "no column 'Sexe'.*Did you mean 'sex'"),
        ({}, "x + Sexe", "no column 'Sexe'.*Did you mean 'sex'"),
        ({}, "log(peple)", "peple"),
        ({}, "x +* (", "cannot be read"),
        ({}, "x - 1", "removes the intercept"),
        ({}, "0 + sex", "removes the intercept"),
        ({}, "cases ~ x", "'~'.*right side"),
        ({}, "~ x", "'~'.*right side"),
        ({}, "x + offset(log(people))", "exposure="),
        ({}, 3, "list of column names"),
        ({"intercept": range(6)}, ["intercept"], "keeps the name 'intercept'"),
        ({"tau_spatial": range(6)}, "x + tau_spatial", "keeps the name 'tau_spatial'"),
    ],
)
def test_bad_covariates_are_refused(table, columns, covariates, message):
    with pytest.raises(InputError, match=message):
        take(table.assign(**columns), covariates=covariates)


@pytest.mark.parametrize(
    ("name", "message"),
    [("year", "'trend' is a linear function of 'year'"), ("trend", "keeps the name 'trend'")],
)
def test_a_covariate_cannot_double_the_trend(table, name, message):
    with pytest.raises(InputError, match=message):
        take(table.assign(trend=table["x"]), covariates=[name], trend=True)


@pytest.mark.parametrize("covariates", [["id"], "C(id)", "C(x)"])
def test_a_category_for_every_row_is_refused(table, covariates):
    table = pd.concat([table] * 200).assign(id=[f"n{n}" for n in range(1200)], x=range(1200))
    with pytest.raises(InputError, match="limit is 1,000"):
        take(table, covariates=covariates)


@pytest.mark.parametrize("text", ["a*b", "C(i):a", "*".join(f"x{i}" for i in range(30))])
def test_a_vast_product_is_refused_by_the_widths_of_its_factors(text):
    levels = [f"level {i}" for i in range(900)]
    with pytest.raises(InputError, match=r"makes at least [\d,]{7,} columns"):
        from_formula(pd.DataFrame({"a": levels, "b": levels[::-1], "i": range(900)}), text)
