"""docs/r.md in a real R, and then checks.R in the same session."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hymik
from support.tolerance import assert_close

HERE = Path(__file__).resolve().parent
PAGE = HERE.parents[1] / "docs" / "r.md"
LACKING = 77
NEEDS = f"""for (name in c("reticulate", "sf", "spdep"))
  if (!nzchar(system.file(package = name))) quit(status = {LACKING})
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where R has run, and has left its tables."""
    pytest.importorskip("shapely")
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    if not sysconfig.get_config_var("Py_ENABLE_SHARED") and sys.platform == "linux":
        pytest.skip("reticulate needs a Python with a shared library")
    folder = tmp_path_factory.mktemp("r")
    blocks = re.findall(r"^```r\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    script = "\n".join([NEEDS, *blocks, (HERE / "checks.R").read_text("utf-8")])
    (folder / "script.R").write_text(script, "utf-8")
    done = subprocess.run(
        ["Rscript", "--no-init-file", "script.R"],
        cwd=folder,
        env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode == LACKING:
        pytest.skip("needs the R packages reticulate, sf and spdep")
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    return folder


def test_the_page_gives_the_answers_that_python_gives(folder):
    counts = pd.read_csv(folder / "counts.csv")
    fit = hymik.Model.from_formula(
        "deaths ~ period + nonwhite + bym2(county)",
        counts,
        hymik.Graph.from_edges(pd.read_csv(folder / "pairs.csv")),
        exposure="births",
        priors={"tau_county": hymik.priors.PCPrecision(0.5, 0.05)},
    ).fit()
    assert_close(counts["fitted"], fit.fitted["mean"], rtol=1e-4)
    drawn = pd.read_csv(folder / "map.csv", index_col="NAME")
    assert_close(drawn["mean"], fit.effects["county"].loc[drawn.index, "mean"], atol=1e-4)
    assert (folder / "report.html").stat().st_size > 10_000


def test_every_kind_of_column_gives_the_answers_that_python_gives(folder):
    data = pd.read_csv(folder / "weekly.csv", parse_dates=["week"])
    data["age"] = pd.Categorical(data["age"], ["young", "middle", "old"], ordered=True)
    data["sex"] = pd.Categorical(data["sex"], ["male", "female"])
    fit = hymik.Model.from_formula(
        "cases ~ sex + urban + rw1(age) + icar(code) + rw1(week)",
        data,
        hymik.Graph.from_edges([(100000, 200000), (200000, 300000)], range(100000, 500000, 100000)),
        time="week",
    ).fit()
    assert np.isnan(data["cases"]).sum() == 2
    assert_close(data["predictor"], fit.predictor["mean"])
