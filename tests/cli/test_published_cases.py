"""The six formulas that R-INLA has answered, from the public files to a report."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest

from hymik._cli import main

DENGUE = "--graph map.geojson --time time --exposure population --family negative_binomial"
OHIO = "--graph neighbours.csv --time time --exposure population"
CASES = {
    "pennsylvania_age": (
        "pennsylvania",
        "smoking + sex + race + rw1(age) + bym2(area)",
        "--graph neighbours.csv --exposure population --priors 'phi_area=LogitNormal(0, 0.45)'",
    ),
    "glasgow_ar1_leroux": (
        "glasgow",
        "pm10 + jsa + price + ar1(time):leroux(area)",
        "--graph neighbours.csv --map map.gpkg --time time --exposure expected --no-scale "
        "--priors 'lambda_time_area=LogitNormal(0, 0.45)'",
    ),
    "dengue_lags": (
        "dengue_ms",
        "lag(tmin, lags=6, knots=[16, 20], lag_knots=[3]) + rw1(month, cyclic=True)"
        " + bym2(area, by=year)",
        f"{DENGUE} --priors 'phi_area_year=LogitNormal(0, 0.45)'",
    ),
    "dengue_smooth": (
        "dengue_ms",
        "rw2(pdsi, bins=20) + rw1(month, cyclic=True, by=area) + iid(year) + icar(area)",
        DENGUE,
    ),
    "ohio_slopes": (
        "ohio",
        "sex + race + icar(area) + decade:icar(area) + rw1(time, by=sex)",
        f"{OHIO} --derive 'decade=(time - 1978) / 10'",
    ),
    "ohio_shared": ("ohio", "sex + race + icar(area, shared=sex) + rw1(time, by=sex)", OHIO),
}


@pytest.mark.parametrize("case", CASES)
def test_the_command_writes_r_inlas_predictor_and_a_report(shared, tmp_path, monkeypatch, case):
    dataset, terms, flags = CASES[case]
    if ".gpkg" in flags:
        pytest.importorskip("pyogrio")
    if "--graph map" in flags:
        pytest.importorskip("shapely")
    monkeypatch.chdir(shared / "data" / dataset)
    command = ["fit", "counts.csv", f"--formula=cases ~ {terms}", f"--out={tmp_path}"]
    assert main([*command, *shlex.split(flags), "--priors=intercept=Normal(0, 0)"]) == 0

    ours = pd.read_csv(tmp_path / "predictor.csv")
    theirs = pd.read_csv(shared / "reference" / case / "predictor.csv")
    assert ours["mean"].isna().equals(theirs["mean"].isna())
    errors = ((ours["mean"] - theirs["mean"]) / theirs["sd"]).dropna()
    assert np.sqrt(np.mean(errors**2)) <= 0.06
    assert errors.abs().max() <= 0.3
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    effects = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["effects"]
    assert effects
    for name, file in effects.items():
        assert f"tau_{name}" in page
        assert pd.read_csv(tmp_path / file)["sd"].gt(0).all()
