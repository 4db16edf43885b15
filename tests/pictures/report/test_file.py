import base64
import html
import json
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
from hymik._pictures import report as _report
from hymik._pictures.plots.atlas import flattened
from hymik._pictures.report import payload
from hymik._pictures.report.methods import methods
from pictures import examples
from support.tolerance import assert_close


def written(fit, folder):
    text = _report.write(fit, folder / "report.html").read_text(encoding="utf-8")
    return text, json.loads(re.search(r'application/json">(.*?)</script>', text)[1])


def unpacked(text, dtype="<f4"):
    return np.frombuffer(base64.b64decode(text), dtype)


@pytest.mark.parametrize(("intercept", "factor"), [(0.0, 1), (-9, 100_000)])
def test_the_page_holds_the_fits_numbers(tmp_path, intercept, factor):
    fit = examples.fit("polygons", "poisson", intercept)
    text, data = written(fit, tmp_path)
    rows = fit._model._rows
    level = 1 if factor == 1 else rows.response.sum() / rows.exposure.sum()
    assert data["areas"] == examples.AREAS
    assert data["scale"]["name"] == (
        "Relative risk" if factor == 1 else "cases per 100,000 exposure"
    )
    for name, column in {"low": "q025", "median": "q500", "high": "q975"}.items():
        assert_close(unpacked(data["cells"][name]), factor * fit.risk[column])
    assert_close(unpacked(data["cells"]["exceedance"]), fit.exceedance(level))
    table = pd.DataFrame(
        {"observed": rows.response, "median": fit.fitted["mean"], "base": rows.exposure}
    )
    totals = table.groupby(rows.time).sum()
    for name, values in data["overall"].items():
        assert_close(unpacked(values), factor * totals[name] / totals["base"])
    assert f"{fit.criteria['waic']:,.1f}" in text
    assert not re.search("https?://(?!www.w3.org/2000/svg)", text)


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
    text, references = methods(examples.fit(temporal="rw2", constraints="sc", spatial="bym2"))
    for words in ("second-order", "BYM2", "no linear trend", "HyMiK", "posterior mode", "Poisson"):
        assert words in text
    assert [each.split(",")[0] for each in references] == ["Aanes", "Knorr-Held", "Rue", "Schrödle"]
    text, references = methods(examples.fit("polygons", "binomial", interaction=None))
    assert "logit" in text
    assert "interaction" not in text
    assert "HyMiK" not in text
    assert "2304.11851" in references[0]


def test_a_partitioned_fit_is_called_approximate(tmp_path):
    text, data = written(examples.partitioned(), tmp_path)
    assert html.escape(examples.partitioned().diagnostics["notes"][0]) in text
    assert "divided into pieces" in text
    assert html.escape("<a>: tau_spatial") in text
    assert "Log marginal likelihood" not in text
    assert data["temporal"] is None


@pytest.mark.filterwarnings("ignore::hymik.ConvergenceWarning")
def test_a_short_chain_is_reported_with_its_warnings(tmp_path):
    pytest.importorskip("nutpie")
    fit = examples.sampled()
    text, _ = written(fit, tmp_path)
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
    packed = payload._map(Geometry(*rings, centres, False))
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
