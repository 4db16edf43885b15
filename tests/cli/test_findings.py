from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hymik
from hymik._cli import main
from support.commands import AREAS, COLUMNS, saved, snapshot, summary

FORMULA = "cases ~ x + age + icar(place) + rw1(year)"
COMMAND = ["fit", "counts.csv", "--graph=map.csv", "--out=out", f"--formula={FORMULA}"]
COMMAND += ["--time=year", "--exposure=people", "--threads=1"]
REGIONS = pd.Series(["=north", "=north", "007", "007", "007"], AREAS, name="region")
STANDARD = pd.Series({"young": 3, "old": 1}, name="weight").rename_axis("age")
FEW = {"draws": 50, "seed": 3}


@pytest.fixture
def model(data):
    """Of the table by age, with a column that it does not use, and the files beside it."""
    older = data.assign(age="old", cases=2 * data["cases"] + 1)
    table = pd.concat([data.assign(age="young"), older], ignore_index=True)
    table = table.assign(zone=table["place"].map(REGIONS), era=table["year"] // 2004)
    table.to_csv("counts.csv", index=False)
    table.query("year == 2006").assign(year=2007).to_csv("new.csv", index=False)
    REGIONS.rename_axis("area").to_csv("regions.csv")
    STANDARD.to_csv("standard.csv")
    graph = hymik.Graph.read("map.csv")
    return hymik.Model.from_formula(FORMULA, table, graph, time="year", exposure="people")


def assert_holds(found, expected):
    numbers = expected.select_dtypes("number")
    assert_allclose(found[numbers.columns].to_numpy(float), numbers, rtol=1e-6, atol=1e-9)


def test_each_flag_writes_what_python_gives(model):
    flags = "--regions regions.csv --standard standard.csv --ranks --top 2 --contrast era 1 0"
    flags += " --by region --ratios x=2 --curve x=0 age --attributable x=0 --excess new.csv"
    flags += " --predict new.csv --checks --threshold 0.5 0.6 --draws 50 --seed 3"
    assert main([*COMMAND, *flags.split()]) == 0
    fit, new = model.fit(threads=1), model._study.data.query("year == 2006").assign(year=2007)

    totals = saved("totals").groupby("quantity")
    for name, how in [
        ("count", ["count"]),
        ("rate", []),
        ("standardised rate", ["rate", STANDARD]),
    ]:
        expected = fit.aggregate([REGIONS, "year"], *how, **FEW)
        assert_holds(totals.get_group(name), expected)
        assert totals.get_group(name)["region"].tolist() == [x for x, _ in expected.index]
    assert_holds(saved("ranks"), fit.ranks(standard=STANDARD, top=2, **FEW))
    for kind, found in saved("contrast").groupby("kind"):
        given = {"between": "era", "by": REGIONS, "kind": kind, "standard": STANDARD}
        assert_holds(found, fit.contrast(1, 0, **given, **FEW))
    assert_holds(saved("ratios"), fit.ratios({"x": 2}))
    for column, reference in [("x", 0), ("age", None)]:
        expected = fit.curve(column, None, reference, quantity="ratio", **FEW)
        assert_holds(saved("curves").query("column == @column"), expected)
    for quantity, found in saved("attributable").groupby("quantity"):
        assert_holds(found, fit.attributable("x", 0, REGIONS, quantity, **FEW))
    assert_holds(saved("excess"), fit.excess(new, REGIONS, **FEW))
    assert_holds(saved("predictions"), fit.predict(new, **FEW))
    assert saved("predictions")["area"].tolist() == new["place"].tolist()
    assert_holds(saved("check_fitted"), fit.check_fitted(REGIONS, **FEW))
    assert_holds(saved("check_pit"), fit.check_pit())
    assert_holds(saved("check_moran"), fit.check_moran("year", **FEW))
    assert_allclose(saved("criteria")["value"], fit.criteria, rtol=1e-6)
    rates = saved("rate")
    for threshold, found in saved("exceedance").groupby("threshold"):
        sure = (rates["q500"] - threshold).abs().to_numpy() > 1e-3
        assert ((found["probability"] > 0.5).to_numpy() == (rates["q500"] > threshold))[sure].all()

    files = snapshot()
    assert set(files) == {*summary()["files"], "summary.json"}
    assert b"standardised directly by age" in files["report.html"]
    for text in (b"=north", b"=1+1"):
        tables = [content for name, content in files.items() if name.endswith(".csv")]
        assert all(each.count(text) == each.count(b"'" + text) for each in tables)
    assert main([*COMMAND, "--no-criteria", "--no-report"]) == 0
    assert not {"totals.csv", "curves.csv", "criteria.csv"} & set(snapshot())


def test_held_out_rows_keep_their_labels(model):
    flags = "--cross-validate era --backtest 2 --origins 2003 2004 --draws 50 --seed 3 --no-report"
    assert main([*COMMAND, *flags.split()]) == 0
    table = model._study.data
    assert_holds(saved("cross_validation"), model.cross_validate("era", threads=1, **FEW))
    found = saved("backtest")
    assert_holds(found, expected := model.backtest(2, [2003, 2004], threads=1, **FEW))
    rows = table.loc[expected.index.get_level_values(1)]
    assert found[["area", "time", "observed"]].to_numpy().tolist() == (
        rows[["place", "year", "cases"]].to_numpy().tolist()
    )
    assert_allclose(saved("backtest_scores")["crps"], found.groupby("horizon")["crps"].mean())


def test_exceedance_is_by_default_of_the_overall_level_and_regions_may_be_a_column(data):
    data.assign(zone=data["place"].map(REGIONS)).to_csv("counts.csv", index=False)
    assert main([*COMMAND, "--formula=cases ~ icar(place)", "--regions=zone", "--save=f"]) == 0
    level = data["cases"].sum() / data["people"].sum()
    assert_allclose(saved("exceedance")["threshold"], level)
    assert_allclose(saved("exceedance")["probability"], hymik.load("f").exceedance(level))
    assert set(saved("totals")["region"]) == set(REGIONS)


def test_with_suppress_below_no_table_gives_a_small_count(model):
    new = pd.read_csv("new.csv", keep_default_na=False, dtype={"place": str})
    new.assign(cases=np.where(new["age"] == "old", 0, 50)).to_csv("new.csv", index=False)
    flags = "--checks --by age --excess new.csv --backtest 1 --suppress-below 5 --draws 20"
    assert main([*COMMAND, *flags.split(), "--no-report"]) == 0
    assert list(saved("check_fitted")) == ["age", *COLUMNS]
    assert list(saved("backtest")) == ["origin", "line", "area", "time", *COLUMNS, "horizon"]
    excess = saved("excess").set_index("age")
    assert excess.loc["old"].isna().all()
    assert excess.loc["young", "observed"] == 250


def test_a_file_that_no_flag_asked_for_gives_way_to_the_users(model, capsys):
    Path("out").mkdir()
    Path("out/exceedance.csv").write_text("mine")
    assert main([*COMMAND, "--no-report"]) == 0
    assert "is not written" in capsys.readouterr().err
    assert main([*COMMAND, "--threshold=1"]) == 2
    assert snapshot()["exceedance.csv"] == b"mine"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--totals yaer", "In --totals: "),
        ("--regions age", "several regions"),
        ("--names twon", "no column 'twon'"),
        ("--totals age --standard standard.csv", "lacks the stratum"),
        ("--contrast year 1999", "1999"),
        ("--contrast year 1 2 3", "at most two"),
        ("--curve x=99", "outside the fitted range"),
        ("--curve people", "does not use"),
        ("--attributable x=low", "not a number"),
        ("--ratios y=2", "no slope 'y'"),
        ("--predict standard.csv", "In --predict: "),
        ("--backtest 9", "too few"),
        ("--cross-validate 1", "folds"),
        ("--threshold nan", "finite"),
        ("--ranks --draws 1", "--draws"),
        ("--by year", "--by applies to"),
        ("--groups 2 --ranks", "in pieces"),
    ],
)
def test_a_slip_is_explained_before_the_fit(model, capsys, monkeypatch, flags, message):
    monkeypatch.setattr(hymik.Model, "fit", lambda *_, **__: pytest.fail("it was fitted"))
    assert main([*COMMAND, *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
