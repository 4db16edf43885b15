import html
import re

import numpy as np
import pandas as pd
import pytest

import hymik
from pictures import examples
from pictures.examples import AREAS, REGIONS, numbers, page, written
from support.tolerance import assert_close

TERMS = "sex + icar(area) + rw1(year, by=area)"
STANDARD = pd.Series({"f": 9, "<m>": 1}).rename_axis("sex")


def regional(text):
    """The cells of the table of every time, by row."""
    table = re.search(r"Every time</summary>(.*?)</table>", text)[1]
    rows = re.findall(r'scope="row">(.*?)</th>(.*?)</tr>', table)
    return {html.unescape(name): re.findall("<td>(.*?)</td>", cells) for name, cells in rows}


def test_regions_have_their_standardised_rates_and_their_counts(tmp_path):
    fit, data = written(TERMS), examples.table()
    text, held = page(fit, tmp_path, regions=REGIONS, standard=STANDARD)
    rates = 1e5 * fit.aggregate([REGIONS, "year"], standard=STANDARD)
    sums = data.groupby([data["area"].map(REGIONS), "year"])[["cases", "people"]].sum()
    level, rows = data["cases"].sum() / data["people"].sum(), regional(text)
    assert len(rows) == len(rates)
    for (region, year), rate in rates.iterrows():
        median, interval, observed, expected, _ = rows[f"{region}: {year}"]
        shown = [float(each) for each in (median, *interval.split(" to "))]
        assert_close(shown, rate[["q500", "q025", "q975"]], rtol=0.005)
        assert int(observed) == sums.loc[(region, year), "cases"]
        assert int(expected) == round(level * sums.loc[(region, year), "people"])
    picture = held["terms"][len(fit.effects)]
    assert picture["scale"]["name"] == "cases per 100,000 people, standardised"
    for panel in picture["panels"]:
        assert_close(numbers(panel["series"]["high"]), rates.loc[panel["title"], "q975"])
    assert "were summed from 1,000 joint posterior draws, and standardised directly by sex" in text


@pytest.mark.filterwarnings("ignore::hymik.InputWarning")
@pytest.mark.parametrize("by_publisher", [False, True])
def test_neither_the_regions_nor_the_checks_give_a_hidden_count(tmp_path, by_publisher):
    data = examples.table().query("sex == 'f'")
    small = (data["cases"] < 3).to_numpy()
    given, options = data, {}
    if by_publisher:
        given = data.assign(cases=data["cases"].astype(object).mask(small, "<3"))
        options = {"suppressed": {"<3": (0, 2)}}
    fit = hymik.Model.from_formula(
        "cases ~ icar(area)", given, examples.graph(), time="year", exposure="people", **options
    ).fit(threads=1)
    text, held = page(fit, tmp_path, regions=REGIONS, suppress_below=None if by_publisher else 3)
    partly = data.assign(small=small).groupby([data["area"].map(REGIONS), "year"])["small"].any()
    assert 0 < partly.sum() < len(partly)
    for (region, year), hidden in partly.items():
        assert regional(text)[f"{region}: {year}"][2:].count("hidden") == 3 * hidden
    dots = held["checks"]["fitted"]
    assert sorted(dots["cells"]) == np.flatnonzero(~small).tolist()
    assert numbers(dots["observed"]).tolist() == data["cases"].iloc[dots["cells"]].tolist()
    assert "pit" not in held["checks"]
    assert "PIT histogram is left out" in text


def test_the_checks_are_those_of_the_fit(tmp_path):
    fit, data = written(TERMS), examples.table()
    _, held = page(fit, tmp_path)
    assert_close(held["checks"]["pit"]["density"], fit.check_pit()["density"], atol=0.005)
    moran, series = fit.check_moran("year", draws=200), held["terms"][-1]["panels"][0]["series"]
    assert_close(numbers(series["observed"]), moran["observed"])
    assert_close(numbers(series["high"]), moran["q975"])
    fitted = fit.fitted["mean"].groupby([data["area"], data["year"]], sort=False).sum()
    dots = held["checks"]["fitted"]
    assert_close(numbers(dots["fitted"]), fitted.iloc[dots["cells"]])


def test_the_pit_of_some_rows_is_that_of_those_rows():
    fit = written(TERMS)
    some = fit._tables.criteria.of_some(30)
    pit = some.per_row(some.pit)
    assert np.isfinite(pit).sum() == 30
    assert_close(pit[np.isfinite(pit)], fit.pit[np.isfinite(pit)])


def test_a_large_fit_is_checked_without_joint_draws_or_all_the_criteria(tmp_path, monkeypatch):
    monkeypatch.setattr("hymik._pictures.plots.budget._VALUES", 100)
    monkeypatch.setattr("hymik._pictures.report.checks._PIT_ROWS", 20)
    monkeypatch.setattr("hymik._pictures.report.sections._CRITERIA_WORK", 0)
    monkeypatch.setattr("hymik._answers.sampler.Sampler.batches", pytest.fail)
    text, held = page(examples.model().fit(threads=1, integration="mode"), tmp_path)
    assert list(held["checks"]) == ["fitted", "pit"]
    assert "I is left out" in text
    assert "20 random rows" in text
    assert "WAIC" not in text


def test_a_fit_in_pieces_says_which_checks_it_lacks(tmp_path):
    text, held = page(examples.partitioned(), tmp_path)
    assert list(held["checks"]) == ["fitted"]
    assert "as the fit is in pieces" in text


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg"])
def test_names_and_regions_come_from_the_map(tmp_path, suffix):
    pytest.importorskip("pyogrio")
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    columns = {"code": [*"cab"], "NAME": ["Ås", None, "Bø "], "county": [2, 1, 1]}
    shapes = [shapely.box(i, 0, i + 1, 1) for i in range(3)]
    path = tmp_path / f"map.{suffix}"
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=4326).to_file(path)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    data = pd.DataFrame({"area": [*"abc"], "y": [10, 20, 40]})
    listed = hymik.Graph.from_edges([("a", "b"), ("a", "c")])
    for graph in (hymik.Graph.read(path, "code"), listed.with_polygons(path, "code")):
        fit = hymik.Model.from_formula("y ~ icar(area)", data, graph).fit(threads=1)
        text, held = page(fit, tmp_path, names="name", regions="county")
        names = dict(zip(held["grid"]["codes"], held["grid"]["areas"], strict=True))
        assert names == {"a": "a", "b": "Bø", "c": "Ås"}
        assert re.findall(r'row">(\d)</th>(?:<td>[^<]*</td>){2}<td>(\d+)', text) == [
            ("1", "30"),
            ("2", "40"),
        ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regions": {AREAS[0]: "a"}}, "no region for"),
        ({"regions": "sex"}, "several regions"),
        ({"standard": STANDARD}, "Give regions="),
        ({"regions": REGIONS, "standard": STANDARD[:1]}, "lacks a weight"),
    ],
)
def test_bad_regions_are_explained_and_write_nothing(tmp_path, options, message):
    with pytest.raises(hymik.InputError, match=message):
        page(written(TERMS), tmp_path, **options)
    assert not list(tmp_path.iterdir())
