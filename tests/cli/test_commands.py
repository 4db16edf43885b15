import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hymik
from hymik._cli import main
from support.commands import AREAS, COLUMNS, COMMAND, NAMES, saved, snapshot, summary

TABLES = ["hyperparameters", "fixed", "temporal", "spatial", "interaction", "risk"]
ROW_TABLES = ["predictor", "fitted"]
OTHERS = ["exceedance.csv", "criteria.csv", "summary.json", "report.html"]


def test_the_files_hold_what_python_gives(data, capsys):
    flags = ["--covariates", "x + I(x**2)", "--priors", "tau_spatial=Gamma(1, 0.01)"]
    assert main([*COMMAND, *flags]) == 0
    options = {"covariates": "x + I(x**2)", "priors": {"tau_spatial": hymik.priors.Gamma(1, 0.01)}}
    fit = hymik.Model(data, hymik.Graph.read("map.csv"), **NAMES, **options).fit()

    for name in TABLES + ROW_TABLES:
        assert_allclose(saved(name)[COLUMNS], getattr(fit, name)[COLUMNS], rtol=1e-5, atol=1e-7)
    for name in ROW_TABLES:
        assert saved(name).columns.tolist() == ["area", "time", *COLUMNS]
        assert saved(name)["area"].tolist() == data["place"].tolist()
        assert saved(name)["time"].astype(int).tolist() == data["year"].tolist()
    assert saved("fixed")["name"].tolist() == ["intercept", "x", "I(x ** 2)"]
    assert summary()["log_marginal_likelihood"] == pytest.approx(fit.log_marginal_likelihood)
    assert summary()["fixed"]["x"]["mean"] == pytest.approx(fit.fixed.loc["x", "mean"])
    assert summary()["converged"] is True
    assert summary()["options"]["temporal"] == "rw1"
    out, err = capsys.readouterr()
    assert "tau_interaction" in out
    assert err == ""


def test_labels_stay_text_and_come_back_unchanged(data):
    assert main(COMMAND) == 0
    lines = Path("out/spatial.csv").read_text(encoding="utf-8").splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == ["01001", "NA", "'=1+1", "Tromsø", "-5"]
    assert saved("spatial")["area"].tolist() == AREAS
    assert set(saved("risk")["area"]) == set(AREAS)


def test_a_fit_without_interaction_removes_the_stale_table_only(data):
    assert main(COMMAND) == 0
    Path("out/notes.txt").write_text("mine")
    assert main([*COMMAND, "--interaction", "none", "--covariates", "x", "year"]) == 0
    assert "interaction.csv" not in snapshot()
    assert snapshot()["notes.txt"] == b"mine"
    assert saved("fixed")["name"].tolist() == ["intercept", "x", "year"]


@pytest.mark.parametrize(
    ("row", "flags", "message"),
    [
        ("NA,2001,100,0.5,<5\n", [], "line 32 (found '<5')"),
        ("Total,,100,0.5,1\n", [], "line 32, which is a row of totals"),
        ("", ["--covariates", "x + peple"], "Did you mean 'people'"),
        ("", ["--snap", "5"], "apply to maps"),
        ("", ["--family", "normal"], "poisson"),
        ("", ["--graph", "nowhere.csv"], "nowhere.csv"),
        ("", ["--time", "Years"], "Did you mean 'year'"),
    ],
)
def test_bad_input_gives_one_message_and_leaves_the_results(data, capsys, row, flags, message):
    Path("out").mkdir()
    Path("out/risk.csv").write_text("earlier")
    with open("counts.csv", "a") as file:
        file.write(row)
    assert main([*COMMAND, *flags]) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
    assert snapshot() == {"risk.csv": b"earlier"}


def test_a_spreadsheets_export_gives_the_clean_results_and_one_line_a_notice(data, capsys):
    assert main([*COMMAND, "--covariates", "I(x**2)"]) == 0
    clean = snapshot()["risk.csv"]
    days = "01.01." + data["year"].astype(str)
    messy = data.assign(year=days, place=data["place"].str.lstrip("0")).rename(columns=str.upper)
    messy.to_csv("counts.csv", sep=";", decimal=",", encoding="cp1252", index=False)
    capsys.readouterr()
    assert main([*COMMAND, "--covariates", "I(x**2)", "--date-format", "01.01.%Y"]) == 0
    assert snapshot()["risk.csv"] == clean
    assert set(saved("fitted")["area"]) == set(AREAS)
    first, second = capsys.readouterr().err.splitlines()
    assert first.startswith("hymik: notice: counts.csv is not Unicode")
    assert "'1001' as '01001'" in second


def test_islands_are_reported_and_can_be_linked_through_centroids(data, capsys):
    pd.DataFrame({"area": AREAS, "neighbour": [*AREAS[1:4], "01001", ""]}).to_csv(
        "map.csv", index=False
    )
    pd.DataFrame({"code": AREAS, "x": [0, 1, 2, 3, 1.2], "y": 0}).to_csv("xy.csv", index=False)
    assert main(COMMAND) == 0
    assert "a group of 4 areas and the island '-5'" in capsys.readouterr().err
    assert main([*COMMAND, "--link-islands"]) == 2
    assert "--map" in capsys.readouterr().err
    assert main([*COMMAND, "--link-islands", "--map", "xy.csv"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "nearest area: ('-5', 'NA')" in line


def test_a_workbook_and_a_shapefile_give_what_the_plain_files_give(data):
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    pytest.importorskip("openpyxl")
    assert main(COMMAND) == 0
    clean = saved("risk")
    data.assign(place=data["place"].replace("=1+1", "'=1+1")).to_excel("c.xlsx", index=False)
    boxes = [shapely.box(i, 0, i + 0.99, 1) for i in range(5)]
    geopandas.GeoDataFrame({"PLACE": AREAS, "n": 1}, geometry=boxes, crs=3857).to_file("map.shp")
    assert main(["fit", "c.xlsx", *COMMAND[2:], "--graph", "map.shp", "--snap", "0.02"]) == 0
    assert saved("risk")["area"].tolist() == clean["area"].tolist()
    assert_allclose(saved("risk")[COLUMNS], clean[COLUMNS], rtol=1e-6)


def test_a_missing_extra_is_named_without_a_traceback(data, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    Path("counts.csv").write_bytes(b"PAR1")
    assert main(COMMAND) == 2
    assert "extra 'files'" in capsys.readouterr().err


def test_an_unusable_folder_is_reported_before_the_fit(data, capsys, monkeypatch):
    monkeypatch.setattr(hymik.Model, "fit", lambda *_, **__: pytest.fail("the fit started"))
    assert main([*COMMAND, "--out", "map.csv"]) == 2
    assert "it is a file" in capsys.readouterr().err


def test_ctrl_c_exits_with_130_and_writes_nothing(data, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(hymik.Model, "fit", interrupt)
    assert main(COMMAND) == 130
    assert not Path("out").exists()


def test_a_fit_that_did_not_converge_is_written_with_a_warning(data, capsys, monkeypatch):
    real = hymik.Model.fit

    class Unconverged:
        converged, log_marginal_likelihood = False, float("nan")

        def __init__(self, model):
            self.fit = real(model)
            warnings.warn("the search stalled", hymik.ConvergenceWarning, stacklevel=1)

        def __getattr__(self, name):
            return getattr(self.fit, name)

    monkeypatch.setattr(hymik.Model, "fit", lambda model: Unconverged(model))
    assert main(COMMAND) == 1
    assert "hymik: warning: the search stalled" in capsys.readouterr().err
    assert (summary()["converged"], summary()["log_marginal_likelihood"]) == (False, None)
    assert len(saved("risk")) == 30


def test_the_demo_prints_and_writes_every_table(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--out", "out"]) == 0
    assert "tau_interaction" in capsys.readouterr().out
    assert set(snapshot()) == {*(f"{name}.csv" for name in TABLES + ROW_TABLES), *OTHERS}
    assert b"Source: Simulated data" in snapshot()["report.html"]


def test_the_reports_flags_reach_the_page(data):
    data.assign(town="Town of " + data["place"]).to_csv("counts.csv", index=False)
    flags = ["--title=Measles", "--source=A register", "--names=town", "--suppress-below=5"]
    assert main([*COMMAND, *flags]) == 0
    for text in (b"Measles", b"A register", b"Town of 01001"):
        assert text in snapshot()["report.html"]


def test_the_report_and_the_saved_fit_are_written_on_request(data):
    assert main([*COMMAND, "--save", "out/fit.hymik"]) == 0
    assert snapshot()["report.html"].startswith(b"<!doctype html>")
    assert_allclose(hymik.load("out/fit.hymik").risk, saved("risk")[COLUMNS])
    assert main([*COMMAND, "--no-report"]) == 0
    assert "report.html" not in snapshot()


@pytest.mark.parametrize("groups", ["side", "sides.csv", "2"])
def test_groups_come_from_a_column_a_file_or_a_number(data, capsys, groups):
    sides = dict(zip(AREAS, ["=1+1"] * 2 + ["b"] * 3, strict=True))
    data.assign(side=data["place"].map(sides)).to_csv("counts.csv", index=False)
    pd.Series(sides, name="group").rename_axis("area").to_csv("sides.csv")
    assert main([*COMMAND, "--groups", groups, "--overlap=0", "--threads=1", "--save=f"]) == 0
    assert "approximate" in capsys.readouterr().out
    assert sorted(saved("groups")["piece"].value_counts()) == [2, 3]
    assert saved("risk")[COLUMNS].notna().all().all()
    assert len(saved("intercepts")) == len(summary()["hyperparameters"]) == 2
    assert summary()["log_marginal_likelihood"] is None
    assert "spatial.csv" not in snapshot()
    assert_allclose(hymik.load("f").risk, saved("risk")[COLUMNS])
    for name in ("groups.csv", "intercepts.csv", "hyperparameters.csv"):
        assert snapshot()[name].count(b"=1+1") == snapshot()[name].count(b"'=1+1")


def test_pieces_run_on_a_scheduler_that_keeps_running(data):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(None, 1, 1, processes=False, **settings) as cluster:
        assert main([*COMMAND, "--groups", "2", "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks == 2
        assert cluster.scheduler.status.name == "running"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--overlap", "2"], "Add --groups"),
        (["--groups", "2", "--method", "joint"], "--method does not apply"),
        (["--formula", "cases ~ x"], "Write --response in it"),
        (["--structures", "a=map.csv"], "Add --formula"),
        (["--no-report", "--title", "Cases"], "--title applies to the report"),
        (["--groups", "region"], "no column 'region'"),
        (["--groups", "counts.csv"], "has 5 columns"),
        (["--save", "counts.csv"], "another --save"),
        (["--save", "out/risk.csv"], "another --save"),
    ],
)
def test_flags_that_cannot_work_write_nothing(data, capsys, flags, message):
    assert main([*COMMAND, *flags]) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
