"""The flags for tables as they are kept, and what the results say of them."""

import json

import pandas as pd
import pytest

from hymik._cli import main
from support.ring import EDGES, HELD, NAMES, marked, model, table
from support.tolerance import assert_close


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(EDGES, columns=["area", "neighbour"]).to_csv("ring.csv", index=False)

    def fit(data, *flags):
        data.to_csv("table.csv", index=False)
        words = ["fit", "table.csv", "--graph", "ring.csv", "--out", "out"]
        words += [f"--{role}={name}" for role, name in NAMES.items()]
        status = main([*words, *flags, "--priors", *(f"{name}=Fixed(20)" for name in HELD)])
        return status or json.loads((tmp_path / "out/summary.json").read_text())

    return fit


def test_the_flags_give_the_model_of_the_keywords(run):
    full = table(3)
    data = marked(full)
    data.loc[full["cases"] == 0, "cases"] = "-"
    data = data.drop(data.index[full["cases"] == 0][1:])
    flags = ["--suppressed", "<5=1,4", "--suppressed=-=0", "--absent", "zero"]
    summary = run(data, *flags, "--components", "separate")
    marks = {"<5": (1, 4), "-": (0, 0)}
    fit = model(data, suppressed=marks, absent="zero", priors=HELD).fit()
    assert_close(pd.read_csv("out/risk.csv")["mean"], fit.risk["mean"])
    assert len(pd.read_csv("out/fitted.csv").dropna()) == 120
    assert summary["notices"] == []
    assert summary["read"]["zeros"] == (full["cases"] == 0).sum()
    assert summary["read"]["suppressed"] == full["cases"].between(1, 4).sum()


@pytest.mark.parametrize("spelling", ["{}", "{}-01-15", "Jan {}"])
def test_a_table_of_populations_says_which_rows_are_absent(run, spelling):
    full = table(0.6, age=["young", "old"]).eval("expected = expected * (year - 1990)")
    full["year"] = full["year"].map(spelling.format)
    run(full, flags := "--expected-counts=age")
    whole = pd.read_csv("out/risk.csv")
    full.drop(columns="cases").to_csv("people.csv", index=False)
    kept = full.query("cases > 0")
    assert run(kept, flags, "--absent=zero") == 2
    run(kept.drop(columns="expected"), flags, "--absent=zero", "--population=people.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out/risk.csv"), whole)


@pytest.mark.parametrize("flags", [["<5"], ["<5=a"], ["<5=0,4", "--missing", "<5"]])
def test_a_bad_mark_is_refused(run, flags, capsys):
    assert run(marked(table(4)), "--suppressed", *flags) == 2
    assert "--suppressed" in capsys.readouterr().err


def test_every_result_says_what_was_read(run, capsys, tmp_path):
    summary = run(pd.concat([table(20).query("area != 'a03'")] * 2))
    read = {"rows": 220, "empty_cells": 10, "rows_per_cell": [2, 2], "areas_without_data": ["a03"]}
    assert summary["read"].items() >= read.items()
    page = (tmp_path / "out/report.html").read_text()
    assert '"unmeasured": [3]' in page
    for text in (str(summary["notices"]), page, " ".join(capsys.readouterr().out.split())):
        assert "pasted twice" in text


def test_strata_get_their_rate(run):
    data = table(50, 3, age=["young", "old"])
    data.loc[data["age"] == "old", "cases"] *= 9
    assert "geometric mean" in run(data, "--covariates", "age")["notices"][0]
    assert_close(pd.read_csv("out/rate.csv")["mean"].mean(), 5, rtol=0.05)
    assert_close(pd.read_csv("out/risk.csv")["mean"].mean(), 3, rtol=0.05)
