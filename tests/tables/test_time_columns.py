"""Times in two columns, and times that are probably not what was meant."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hymik
from hymik import InputError, InputWarning
from hymik._cli import main
from hymik._pictures.report.counts import Counts
from hymik._pictures.report.grid import grid
from hymik._pictures.report.settings import Settings

GRAPH = hymik.Graph.from_edges([(i, (i + 1) % 6) for i in range(6)])
NAMES = {"response": "cases", "area": "area"}
STEPS = {
    "week": [(2020, 51), (2020, 52), (2020, 53), (2021, 1), (2021, 2), (2021, 3)],
    "epiweek": [(2025, 51), (2025, 52), (2025, 53), (2026, 1), (2026, 2), (2026, 3)],
    "Month": [(2020, 10), (2020, 11), (2020, 12), (2021, 1), (2021, 2), (2021, 3)],
    "mes": [(2020, m) for m in ("Octubre", "nov", "dic.")] + [(2021, m) for m in ("ene", 2, "03")],
    "part": [(2020, "Q3"), (2020, "Q4"), (2021, "Q1"), (2021, "Q2"), (2021, "Q3"), (2021, "Q4")],
}


def table(part="week"):
    rows = [(a, t, *pair) for t, pair in enumerate(STEPS[part]) for a in range(6)]
    data = pd.DataFrame(rows, columns=["area", "t", "year", part])
    return data.assign(cases=np.random.default_rng(0).poisson(20, 36)).sample(
        frac=1, random_state=0
    )


def fitted(data, time):
    return hymik.Model(data, GRAPH, **NAMES, time=time, interaction=None).fit(integration="mode")


@pytest.mark.parametrize("part", STEPS)
def test_two_columns_give_the_fit_and_the_forecast_of_counted_steps(part, tmp_path):
    data = table(part)
    past, future = data[data["t"] < 4], data[data["t"] >= 4]
    expected = fitted(past, "t")
    fitted(past.drop(columns="t"), ("year", part)).save(tmp_path / "fit")
    fit = pickle.loads(pickle.dumps(hymik.load(tmp_path / "fit")))
    assert_allclose(fit.risk, expected.risk)
    new = future.drop(columns="t")
    assert_allclose(fit.predict(new, seed=1), expected.predict(future, seed=1))
    assert "time" not in past
    assert "time" not in new


@pytest.mark.parametrize("name", ["time", "year_week"])
def test_a_formula_names_the_joined_times(name):
    formula = f"cases ~ icar(area) + rw1({name})"
    model = hymik.Model.from_formula(formula, table(), GRAPH, time=["year", "week"])
    assert model._study.rows.times[[0, -1]].tolist() == ["2020-W51", "2021-W03"]
    assert model._study.rows.places.time.tolist() == table()["t"].tolist()
    again = hymik.Model.from_formula(
        model.formula, model.simulate(seed=0).data, GRAPH, time=("year", "week")
    )
    assert again.formula == model.formula


def test_another_column_called_time_is_left_alone():
    data = table().assign(time=np.arange(36.0))
    model = hymik.Model(data, GRAPH, **NAMES, time=("week", "year"), covariates=["time"])
    assert model._study.rows.places.time.tolist() == data["t"].tolist()
    assert model._study.rows.places.covariates[:, 0].tolist() == data["time"].tolist()


def test_a_walk_on_the_week_alone_gets_a_notice():
    with pytest.warns(InputWarning, match=r"write rw1\(time\)"):
        hymik.Model.from_formula("cases ~ rw1(Month)", table("Month"), time=("year", "Month"))


@pytest.mark.parametrize(
    ("changes", "time", "message"),
    [
        ({"year": 2021}, ("year", "week"), r"has 52 weeks.*found 53"),
        ({"year": 20}, ("year", "week"), "four digits"),
        ({"week": 0}, ("year", "week"), "Use 1 to 53"),
        ({"week": "all"}, ("year", "week"), "not a number"),
        ({"year": np.nan}, ("year", "week"), "is missing"),
        ({"t": 2}, ("year", "t"), "weeks, months or quarters"),
        ({}, ("year", "week", "t"), "time takes one column"),
        (
            {"week": lambda d: 6 - d["t"]},
            "week",
            "merged.*--time year week",
        ),
    ],
)
def test_what_is_no_time_is_refused(changes, time, message):
    with pytest.raises(InputError, match=message):
        hymik.Model(table().assign(**changes), GRAPH, **NAMES, time=time)


def test_a_year_is_no_fault_if_the_model_has_it_or_the_times_run_on():
    data = table("Month")
    hymik.Model(data, GRAPH, **NAMES, time="Month", covariates=["year"])
    running = hymik.Model(data.assign(Month=data["t"] + 10), GRAPH, **NAMES, time="Month")
    born = hymik.Model(data.rename(columns={"year": "birth_year"}), GRAPH, **NAMES, time="Month")
    assert running._study.rows.notices == born._study.rows.notices == ()
    with pytest.warns(InputWarning, match="years were merged"):
        hymik.Model(data.assign(t=data["Month"]), GRAPH, **NAMES, time="t")


@pytest.mark.parametrize("stray", [2020, 2014, 2001])
def test_a_stray_date_is_named_and_the_report_opens_without_it(stray):
    data = table().assign(t=lambda d: d["t"] + 2007)
    data.loc[3, "t"] = stray
    with pytest.warns(InputWarning, match=f"time {stray} in only row 3,.* 2007 to 2012"):
        fit = fitted(data, "t")
    page = grid(
        fit._tables, Counts.of(fit._tables, None), Settings(None, None, "", None, None, None, None)
    )
    assert page["times"][page["opening"]] == "2012"
    data.loc[3, "cases"] = np.nan  # a row to be predicted
    assert hymik.Model(data, GRAPH, **NAMES, time="t")._study.rows.notices == ()


def test_the_command_line_takes_two_columns(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table().to_csv("counts.csv", index=False)
    Path("map.csv").write_text("".join(f"{i},{(i + 1) % 6}\n" for i in range(6)))
    flags = [
        "--graph",
        "map.csv",
        "--area",
        "area",
        "--out",
        "out",
        "--no-report",
        "--integration",
        "mode",
    ]
    keywords = [*flags, "--response", "cases", "--interaction", "none"]
    assert main(["fit", *keywords, "--time", "week", "counts.csv"]) == 2
    assert re.search("merged.*--time year week", capsys.readouterr().err)
    expected = fitted(table(), "t").fixed["mean"].iloc[0]
    for model in (keywords, [*flags, "--formula", "cases ~ rw1(time) + icar(area)"]):
        assert main(["fit", *model, "--time", "year", "week", "counts.csv"]) == 0
        assert hymik.read_table("out/risk.csv")["time"].iloc[2] == "2020-W53"
        found = json.loads(Path("out/summary.json").read_text())["fixed"]["intercept"]["mean"]
        assert found == pytest.approx(expected, rel=1e-5)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_reach_a_netcdf_file(zone, tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("h5netcdf")
    days, data = pd.date_range("2020-01-01", periods=6), table()
    data["day"] = (days.date if zone is None else days.tz_localize(zone))[data["t"]]
    fitted(data, "day").to_datatree(5).to_netcdf(tmp_path / "draws.nc")
    with xarray.open_datatree(tmp_path / "draws.nc") as tree:
        assert pd.DatetimeIndex(tree["posterior"]["time"]).tolist() == days.tolist()
