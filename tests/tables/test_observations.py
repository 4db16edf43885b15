import pickle
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hymik import Graph, InputError, InputWarning
from hymik._base.messages import listing
from hymik._tables.labels import area_positions
from support.observing import take

PER_ROW = [
    attrgetter(name)
    for name in ("places.area", "places.time", "places.covariates", "response", "exposure")
]


def test_rows_are_placed_on_the_map_and_the_grid(table):
    seen = pickle.loads(pickle.dumps(take(table)))
    assert seen.index.tolist() == list("pqrstu")
    assert seen.places.area.tolist() == [2, 3, 1, 2, 3, 1]
    assert seen.places.time.tolist() == [0, 0, 0, 1, 3, 3]
    assert seen.places.area.dtype == seen.places.time.dtype == np.int64
    assert seen.times.tolist() == [2000, 2001, 2002, 2003]
    assert seen.response.tolist() == [3, 0, 5, 1, 2, 8]
    assert seen.exposure.tolist() == [10, 20, 30, 40, 50, 60]
    assert seen.places.covariates.shape == (6, 0)
    assert take(table, exposure=None).exposure.tolist() == [1] * 6


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(order=st.permutations([*range(6), 0, 3]))
def test_shuffled_and_repeated_rows_keep_their_values(table, order):
    plain, shuffled = (take(each, covariates=["x", "sex"]) for each in (table, table.iloc[order]))
    for part in (attrgetter("index"), *PER_ROW):
        assert_array_equal(part(shuffled), part(plain)[order])


def test_later_changes_to_the_table_do_not_reach_the_observations(table):
    table["cases"] = table["cases"].astype(float)
    seen = take(table, covariates=["x"])
    table.loc["p", ["cases", "people", "x"]] = 99
    table.index.name = "changed"
    assert (seen.response[0], seen.exposure[0], seen.places.covariates[0, 0]) == (3, 10, 0.5)
    assert seen.index.name is None


@pytest.mark.parametrize("dtype", ["int64", "float64", "Int64", "category", "string", "object"])
def test_the_type_of_an_area_column_does_not_matter(table, dtype):
    assert take(table.assign(area=2).astype({"area": dtype})).places.area.tolist() == [3] * 6


@pytest.mark.parametrize("dtype", ["float64", "Int64", "Float64", "object", "string", "category"])
def test_a_missing_response_is_kept_as_nan(table, dtype):
    table["cases"] = pd.Series([3, None, 5, 1, 2, 8], table.index).astype(dtype)
    assert_array_equal(take(table).response, [3, np.nan, 5, 1, 2, 8])


def test_zero_exposure_is_fine_where_nothing_was_counted(table):
    table = table.assign(cases=[np.nan, 0, 1, 1, 1, 1], people=[0, 0, 1, 1, 1, 1])
    assert take(table).exposure.tolist() == [0, 0, 1, 1, 1, 1]


def test_a_response_that_is_not_a_count_may_be_any_finite_number(table):
    seen = take(table.assign(cases=-0.5), family="gaussian", exposure=None)
    assert seen.response.tolist() == [-0.5] * 6


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("cases", -1, r"'cases' is negative in row 'r' \(found -1\)"),
        ("cases", 2.5, "'cases' is fractional in row 'r'.*exposure"),
        ("cases", np.inf, "'cases' is infinite in row 'r'"),
        ("cases", "<5", r"'cases' is not a number in row 'r' \(found '<5'\)"),
        ("cases", [1], "'cases' holds lists"),
        ("people", np.nan, "'people' is missing in row 'r'"),
        ("people", -3.0, "'people' is negative in row 'r'"),
        ("people", np.inf, "'people' is infinite in row 'r'"),
        ("people", 0.0, "'people' is zero under a positive count in row 'r'"),
        ("area", None, "'area' is missing in row 'r'.*keep_default_na"),
        ("area", " ", "'area' is missing in row 'r'"),
        ("area", "Islands", r"lacks area 'Islands' .*\(row 'r'\). Nearest to 'Islands': 'island'"),
        ("area", "Grand total", "'Grand total' in row 'r', which is a row of totals"),
        ("sex", "NA", r"'sex' is missing in row 'r'.*C\(sex\)"),
        ("year", None, "'year' is missing in row 'r'"),
    ],
)
def test_a_bad_cell_is_named_with_its_row(table, column, value, message):
    values = table[column].tolist()
    values[2] = value
    with pytest.raises(InputError, match=message):
        take(table.assign(**{column: values}), covariates=["sex"])


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (pd.DataFrame.to_dict, {}, "must be a pandas or polars .* not dict"),
        (lambda t: t[:0], {}, "empty"),
        (lambda t: t.rename(columns={"x": "cases"}), {}, "column 'cases' more than once"),
        (lambda t: t, {"response": "Case"}, "no column 'Case'.*Did you mean 'cases'"),
        (lambda t: t, {"exposure": [1, 2]}, "exposure takes the name of a column"),
        (lambda t: t, {"exposure": "cases"}, "both response and exposure"),
        (lambda t: t.assign(cases=np.nan), {}, "missing in every row"),
        (lambda t: t.assign(cases=0, people=0), {}, "nothing to fit"),
        (lambda t: t.assign(cases=-1), {}, r"rows 'p', 'q', 'r', 's', 't', \.\.\. \(6 in all\)"),
    ],
)
def test_a_bad_table_is_refused(table, change, options, message):
    with pytest.raises(InputError, match=message):
        take(change(table), **options)


@pytest.mark.parametrize("labels", [[1, 2], [1.0, 2.0], ["1.0", "2"], ["001", "02"]])
def test_codes_that_were_stored_as_numbers_are_matched_with_a_notice(table, labels):
    with pytest.warns(InputWarning, match="leading zeros.* as '01'"):
        seen = take(table.assign(area=labels * 3))
    assert seen.places.area.tolist() == [2, 3] * 3
    assert len(seen.notices) == 1


@pytest.mark.parametrize(
    ("label", "areas"), [("1", ["01", "001"]), (1, ["1", "01"]), (1.1, ["1.1", "1.10"])]
)
def test_a_code_with_two_possible_matches_is_refused(label, areas):
    with pytest.raises(InputError, match="could be any of"):
        area_positions(pd.Series([label], name="area"), areas)


def test_a_spreadsheets_number_formats_are_undone_unless_digits_were_lost():
    labels = pd.Series(["50,001", "50.001", "50\u00a0001", "5.0001E+04"])
    with pytest.warns(InputWarning, match="number format"):
        assert area_positions(labels, ["50000", "50001"]).tolist() == [1] * 4
    with pytest.raises(InputError, match="lacks area"):
        area_positions(pd.Series(["5.0E+04"]), ["50000", "50001"])


def test_padding_and_composed_accents_do_not_tell_labels_apart():
    labels = pd.Series([" Sa\u0303o  Paulo", "01"])
    assert area_positions(labels, ["01", "1", "São Paulo"]).tolist() == [2, 0]


def test_column_names_match_in_any_letter_case(table):
    formula = "log(x) + sex"
    seen = take(table.rename(columns=lambda name: f"{name.upper()} "), covariates=formula)
    assert seen.covariate_names == ("log(x)", "sex[T.m]")
    assert_array_equal(seen.places.covariates, take(table, covariates=formula).places.covariates)


def test_measurements_with_their_unit_are_not_taken_for_categories(table):
    with pytest.raises(InputError, match=r"not a number .*'0\.5 kg'"):
        take(table.assign(x=table["x"].astype(str) + " kg"), covariates=["x"])
    ages = table.assign(x=["0-4", "85+", "<1"] * 2)
    assert take(ages, covariates=["x"]).covariate_names == ("x[T.85+]", "x[T.<1]")


def test_rows_for_both_sexes_beside_each_sex_are_refused():
    counts = np.random.default_rng(0).poisson(20, (12, 3))
    rows = pd.DataFrame({"area": "2", "year": np.repeat(range(12), 3), "people": 1.0})
    assert len(take(rows.assign(cases=counts.ravel())).response) == 36
    counts[:, 2] = counts[:, :2].sum(axis=1)
    with pytest.raises(InputError, match=r"total of other rows \(rows 2, 5, 8"):
        take(rows.assign(cases=counts.ravel()))


def test_trials_take_the_place_of_the_exposure(table):
    table = table.assign(people=[3, 0, 9, 9, 9, 9])
    seen = take(table, family="binomial", exposure=None, trials="people")
    assert seen.exposure.tolist() == [3, 0, 9, 9, 9, 9]
    for family, refused in (("binomial", "exposure"), ("poisson", "trials")):
        with pytest.raises(InputError, match=f"takes no {refused}"):
            take(table, family=family, trials="x")


@pytest.mark.parametrize(
    ("value", "fault"),
    [(np.nan, "missing"), (-1, "negative"), (7.5, "fractional"), (4, "below the response")],
)
def test_impossible_trials_are_named(table, value, fault):
    table.loc["r", "people"] = value
    with pytest.raises(InputError, match=f"trials 'people' is {fault} in row 'r'"):
        take(table, family="binomial", exposure=None, trials="people")


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries_tables_give_what_pandas_gives(table, library):
    arrow = pytest.importorskip("pyarrow")
    days = pd.to_datetime(table["year"].astype(str)).dt.tz_localize("Europe/Oslo")
    table = table.assign(year=days, cases=pd.array([3, None, 5, 1, 2, 8]), odd=[[1]] * 6)
    other = arrow.Table.from_pandas(table.astype({"area": "category"}), preserve_index=False)
    if library == "polars":
        other = pytest.importorskip("polars").from_arrow(other)
    ours, theirs = (take(each, covariates="x + sex") for each in (table, other))
    for part in (attrgetter("times"), *PER_ROW):
        assert_array_equal(part(theirs), part(ours))


def test_a_listing_is_short_and_shows_plain_values():
    assert listing(np.array([1, 2])) == "1, 2"
    assert listing(np.array(["a "])) == "'a '"
    assert listing(range(2000)) == "0, 1, 2, 3, 4, ... (2,000 in all)"


@pytest.mark.parametrize(
    ("name", "steps", "last"),
    [("covid_norway", 500, "2022-02-13"), ("dengue_ms", 228, "2019-12"), ("glasgow", 5, 2011)],
)
def test_the_public_tables_lie_on_their_grids(shared, name, steps, last):
    data = pd.read_csv(shared / "data" / name / "counts.csv")
    graph = Graph.read(shared / "data" / name / "neighbours.csv")
    seen = take(data, graph, time="time", exposure=None)
    assert (len(seen.times), seen.times[-1]) == (steps, last)
    assert seen.times[seen.places.time].tolist() == data["time"].tolist()
