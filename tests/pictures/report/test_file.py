import base64
import html
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hymik
from hymik._cli import demo as _demo
from hymik._graph.geometry import Geometry
from hymik._pictures.plots.atlas import flattened
from hymik._pictures.report import packing, shapes
from hymik._pictures.report.methods import methods
from pictures import examples
from pictures.examples import FORMULAS, numbers, page
from support.tolerance import assert_close


def unpacked(text, dtype):
    return np.frombuffer(base64.b64decode(text), dtype)


@pytest.mark.parametrize(("intercept", "factor"), [(0.0, 1), (-9, 100_000)])
def test_the_page_holds_the_fits_numbers(tmp_path, intercept, factor):
    fit = examples.fit("polygons", "poisson", intercept)
    text, data = page(fit, tmp_path)
    data, rows = data["grid"], fit._tables.study.rows
    level = 1 if factor == 1 else rows.response.sum() / rows.exposure.sum()
    assert data["areas"] == examples.AREAS
    assert data["scale"]["name"] == (
        "Relative risk" if factor == 1 else "cases per 100,000 exposure"
    )
    for name, column in {"low": "q025", "median": "q500", "high": "q975"}.items():
        assert_close(numbers(data["series"][name]), factor * fit.risk[column])
    assert_close(numbers(data["series"]["exceedance"]), fit.exceedance(level), atol=0.01)
    table = pd.DataFrame(
        {"observed": rows.response, "median": fit.fitted["mean"], "base": rows.exposure}
    )
    totals = table.groupby(rows.places.time).sum()
    for name, values in data["overall"]["series"].items():
        assert_close(numbers(values), factor * totals[name] / totals["base"])
    assert f"{fit.criteria['waic']:,.1f}" in text
    assert not re.search("https?://(?!www.w3.org/2000/svg)", text)


@pytest.mark.parametrize("digits", [2, 3, 7])
def test_numbers_are_packed_as_their_rounded_decimals(digits):
    rng = np.random.default_rng(digits)
    values = rng.normal(size=500) * 10 ** rng.uniform(-30, 30, 500)
    values[:5] = 0, np.nan, 1, 9.9999999999, -1000
    expected = [float(f"{value:.{digits}g}") for value in values]
    np.testing.assert_array_equal(numbers(packing.decimals(values, digits)), expected)


@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_counts_stand_beside_those_expected_at_the_overall_rate(tmp_path, family):
    grid = page(examples.written("sex + icar(area)", family=family), tmp_path)[1]["grid"]
    sums = examples.table().groupby(["area", "year"], sort=False)[["cases", "people"]].sum()
    expected = sums["people"] * sums["cases"].sum() / sums["people"].sum()
    assert numbers(grid["series"]["count"]).tolist() == sums["cases"].tolist()
    assert_close(numbers(grid["series"]["expected"]), expected, rtol=0.005)
    assert_close(numbers(grid["series"]["observed"]), 1e5 * sums["cases"] / sums["people"])
    assert grid["scale"]["name"].startswith("cases per 100,000 people")


def test_covariates_are_ratios_and_precisions_have_sds_but_no_means(tmp_path):
    fit = examples.written(*FORMULAS[0])
    text, _ = page(fit, tmp_path)

    def row(card, name):
        cells = re.search(f"{card}</h2>.*?>{name}</th><td>(.*?)</td></tr>", text)[1]
        return [float(number) for number in re.split("</td><td>| to ", cells)]

    order = ["q500", "q025", "q975"]
    assert_close(row("Covariates", "x"), np.exp(fit.fixed.loc["x", order]), rtol=0.005)
    tau = fit.hyperparameters.loc["tau_age", order].to_numpy()
    assert_close(row("Hyperparameters", "tau_age"), tau, rtol=0.005)
    assert_close(row("Hyperparameters", "tau_age, as an sd"), tau[[0, 2, 1]] ** -0.5, rtol=0.005)


@pytest.mark.parametrize("case", FORMULAS, ids=lambda case: case[0])
def test_the_methods_are_prose_for_any_formula(case):
    text, _ = methods(examples.written(*case)._tables)
    assert not re.search(r"_|\[|\w=|[a-z]\(|True|None", text)
    assert "for the intercept" in text


def test_a_report_needs_no_matplotlib(tmp_path):
    code = "import pickle, sys; sys.modules['matplotlib'] = None; "
    code += "pickle.load(sys.stdin.buffer).report('report.html')"
    subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(examples.fit()), cwd=tmp_path, check=True
    )
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "report.html").write_text("old")
    for path in (tmp_path / "absent" / "report.html", tmp_path, None):
        with pytest.raises(hymik.InputError, match="report"):
            examples.fit().report(path)
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(hymik.InputError, match="No space"):
        examples.fit().report(tmp_path / "report.html")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_methods_describe_this_model():
    text, references = methods(
        examples.fit(temporal="rw2", constraints="sc", spatial="bym2")._tables
    )
    for words in ("second-order", "BYM2", "no linear trend", "HyMiK", "posterior mode", "Poisson"):
        assert words in text
    assert [each.split(",")[0] for each in references] == ["Aanes", "Knorr-Held", "Rue", "Schrödle"]
    text, references = methods(examples.fit("polygons", "binomial", interaction=None)._tables)
    assert "logit" in text
    assert "interaction" not in text
    assert "HyMiK" not in text
    assert "2304.11851" in references[0]


def test_a_partitioned_fit_is_called_approximate(tmp_path):
    text, data = page(examples.partitioned(), tmp_path)
    assert html.escape(examples.partitioned().diagnostics["notes"][0]) in text
    assert "divided into pieces" in text
    assert html.escape("<a>: tau_spatial") in text
    assert "Log marginal likelihood" not in text
    assert data["terms"] == []


@pytest.mark.filterwarnings("ignore::hymik.ConvergenceWarning")
def test_a_short_chain_is_reported_with_its_warnings(tmp_path):
    fit = examples.sampled()
    text, _ = page(fit, tmp_path)
    assert "did not converge" in text
    assert html.escape(fit.diagnostics["warnings"][0]) in text
    assert "Markov chain" in text
    assert "Laplace" not in text


def test_heavy_outlines_are_thinned_and_keep_their_shape():
    angles = np.linspace(0, 2 * np.pi, 300_000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    speck = circle[::1000] * 1e-7
    offsets, centres = np.array([0, len(circle), len(circle) + len(speck)]), np.zeros((2, 2))
    rings = np.vstack([circle, speck]), offsets, np.arange(2), np.zeros(2, dtype=bool)
    packed = shapes.outlines(Geometry(*rings, centres, False))
    vertices = unpacked(packed["vertices"], "<u2").reshape(-1, 2)
    assert 1000 < len(vertices) <= 250_000
    assert_close(np.hypot(*(vertices / 32767.5 - 1).T), 1, atol=1e-3)
    assert unpacked(packed["ringOffsets"], "<u4").tolist() == [0, len(vertices), len(vertices)]


def test_a_map_across_the_date_line_stays_in_one_piece():
    flat = flattened(Geometry.of_points(np.array([[179.0, 0], [-179, 0]]), geographic=True))
    assert_close(np.diff(flat.centroids[:, 0]), [2])


def test_the_demos_squares_touch_where_its_areas_are_neighbours():
    graph = _demo._lattice(3)
    centres = graph._geometry.vertices.reshape(9, 5, 2)[:, :4].mean(axis=1)
    assert_close(np.abs(centres[:, None] - centres).sum(axis=2) == 1, graph.adjacency.toarray())
