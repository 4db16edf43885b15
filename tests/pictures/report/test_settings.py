import datetime
import html

import numpy as np
import pandas as pd
import pytest

import hymik
from pictures import examples
from pictures.examples import AREAS, FORMULAS, numbers, page, written

TERMS = "sex + icar(area) + rw1(year, by=area)"


def test_the_heading_has_a_title_a_source_and_a_date(tmp_path):
    text, _ = page(written(TERMS), tmp_path, title="<A> $b", source="<C>", date="May 2020")
    assert "<h1>&lt;A&gt; $b</h1>" in text
    assert "Source: &lt;C&gt; · May 2020" in text
    before = datetime.date.today()
    text, _ = page(written(TERMS), tmp_path)
    assert any(f">{day}<" in text for day in (before, datetime.date.today()))


def test_names_come_from_a_column_or_a_mapping(tmp_path):
    expected = ["Ås", f"Bø ({AREAS[1]})", f"Bø ({AREAS[2]})", "<i>Mo", AREAS[4], "Vik"]
    towns = examples.table().drop_duplicates("area").set_index("area")["town"][::-1]
    for names in ("town", towns, dict(towns) | {"Atlantis": "Lost"}):
        _, data = page(written(TERMS), tmp_path, names=names)
        assert (data["grid"]["areas"], data["grid"]["codes"]) == (expected, AREAS)
        assert [panel["title"] for panel in data["terms"][1]["panels"]] == expected


def test_small_counts_and_what_gives_them_away_are_left_out(tmp_path):
    sums = examples.table().groupby(["area", "year"], sort=False)[["cases", "people"]].sum()
    small = sums["cases"] < 3
    text, data = page(written(TERMS), tmp_path, suppress_below=3)
    grid, series = data["grid"], data["grid"]["series"]
    assert numbers(series["count"]).tolist() == sums["cases"].mask(small, -1).tolist()
    for name in ("observed", "expected"):
        assert np.isnan(numbers(series[name])).tolist() == small.tolist()
    partial = small.groupby("year").any()
    assert 0 < partial.sum() < len(partial)
    assert np.isnan(numbers(grid["overall"]["series"]["observed"])).tolist() == partial.tolist()
    level = 1e5 * sums["cases"].sum() / sums["people"].sum()
    assert grid["overall"]["scale"]["centre"] == pytest.approx(float(f"{level:.2g}"))
    assert (
        series["median"]["digits"] == data["terms"][0]["panels"][0]["series"]["low"]["digits"] == 3
    )
    assert f"except the {small.sum()} with fewer than 3 cases" in text
    assert "on the predictor's scale" not in html.unescape(text)
    assert "however small" in page(written(TERMS), tmp_path)[0]


def test_a_fitted_total_is_hidden_with_its_count(tmp_path):
    data = pd.DataFrame({"t": range(5), "y": [0, 10, 19, 2, 15]})
    model = hymik.Model.from_formula("y ~ rw1(t)", data, time="t", family="zero_inflated_poisson")
    grid = page(model.fit(threads=1), tmp_path, suppress_below=5)[1]["grid"]
    assert np.isnan(numbers(grid["series"]["fitted"])).tolist() == (data["y"] < 5).tolist()


def test_a_few_who_are_not_cases_are_hidden_too(tmp_path):
    data = pd.DataFrame({"t": range(5), "y": [1, 10, 19, 20, 15], "n": 20})
    model = hymik.Model.from_formula("y ~ rw1(t)", data, time="t", trials="n", family="binomial")
    grid = page(model.fit(threads=1), tmp_path, suppress_below=5)[1]["grid"]
    assert numbers(grid["series"]["count"]).tolist() == [-1, 10, -1, -1, 15]


@pytest.mark.parametrize(
    ("case", "options", "message"),
    [
        (0, {"title": 3}, "title must be text"),
        (0, {"names": "twon"}, "Did you mean 'town'"),
        (0, {"names": "sex"}, "several names"),
        (0, {"names": {"Atlantis": "Lost"}}, "none of the areas"),
        (0, {"names": ["a"]}, "mapping"),
        (0, {"suppress_below": True}, "whole number"),
        (1, {"names": "town"}, "has none"),
        (3, {"suppress_below": 5}, "hides counts"),
    ],
)
def test_bad_settings_are_explained_and_write_nothing(tmp_path, case, options, message):
    with pytest.raises(hymik.InputError, match=message):
        page(written(*FORMULAS[case]), tmp_path, **options)
    assert not list(tmp_path.iterdir())
