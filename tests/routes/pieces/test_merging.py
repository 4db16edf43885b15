import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import hymik
from hymik.priors import Normal


@pytest.mark.parametrize(("groups", "overlap"), [(1, 0), ("band", 10**12)])
def test_pieces_that_cover_the_map_give_the_exact_fit(data, build, pool, groups, overlap):
    data = data.iloc[3:]
    model = build(data, priors={"x": Normal(0.1, 900)})
    exact, fit = model.fit(threads=1), model.fit_partitioned(groups, overlap, pool)
    for name in ("risk", "predictor", "fitted"):
        assert_frame_equal(getattr(fit, name), getattr(exact, name), rtol=1e-9)
    assert_frame_equal(fit.fixed, exact.fixed.iloc[1:], rtol=1e-9)
    assert_series_equal(fit.exceedance(1.1), exact.exceedance(1.1), rtol=1e-9)
    for label in fit.pieces:
        assert_frame_equal(fit.hyperparameters.loc[label], exact.hyperparameters, rtol=1e-9)
        assert_allclose(fit.intercepts.loc[label], exact.fixed.loc["intercept"], rtol=1e-9)


def test_each_area_comes_from_its_home_piece(data, graph, build, pool):
    fit = build(data).fit_partitioned("band", 1, pool)
    areas = [area for area in graph.areas if area[-1] in "012"]
    where = [graph.areas.index(area) for area in areas]
    part = hymik.Graph.from_adjacency(graph.adjacency[where][:, where], areas)
    alone = build(data[data["area"].isin(areas)], part).fit(threads=1)
    rows, home = data.index[data["band"] == "west"], fit.groups.index[fit.groups == "west"]
    assert_frame_equal(fit.fitted.loc[rows], alone.fitted.loc[rows], rtol=1e-9)
    assert_frame_equal(fit.risk.loc[home], alone.risk.loc[home], rtol=1e-9)
    assert len(fit.pieces["west"].predictor) == 12 * 5


def test_slopes_of_disjoint_pieces_have_inverse_variance_weights(data, build, pool):
    model = build(data, priors={"slopes": Normal(0, 0)})
    fit, exact = model.fit_partitioned("band", 0, pool), model.fit(threads=1).fixed.loc["x"]
    each = pd.DataFrame([piece.fixed.loc["x"] for piece in fit.pieces.values()])
    weights = each["sd"] ** -2
    expected = [np.average(each["mean"], weights=weights), weights.sum() ** -0.5]
    assert_allclose(fit.fixed.loc["x", ["mean", "sd"]], expected)
    overlapping = model.fit_partitioned("band", 2, pool).fixed.loc["x"]
    assert overlapping["sd"] == pytest.approx(exact["sd"], rel=0.1)


@pytest.mark.parametrize("precision", [0.001, 0])
def test_a_piece_has_no_say_in_a_slope_that_it_cannot_identify(data, build, pool, precision):
    noise = np.random.default_rng(1).normal(size=len(data))
    data["z"] = np.where(data["band"] == "east", noise, 2000.0 * (data["band"] == "west"))
    data["kind"] = np.where(noise > 0, "b", np.where(data["band"] == "east", "a", "c"))
    data["kind"] = data["kind"].where((data["band"] != "east") | (data["x"] < 0.3), "c")
    model = build(data, covariates=["z", "kind"], priors={"slopes": Normal(0, precision)})
    fit = model.fit_partitioned("band", 0, pool)
    assert fit.converged
    assert_frame_equal(fit.fixed, fit.pieces["east"].fixed.iloc[1:], rtol=1e-9)
    assert fit.risk["sd"].max() < 1


def test_a_slope_that_no_piece_identifies_is_missing(data, build, pool):
    fit = build(data, covariates=["band"]).fit_partitioned("band", 0, pool)
    assert fit.fixed.isna().all().all()
    assert "No piece can estimate" in str(fit)
    assert fit.risk.notna().all().all()


def test_the_result_says_that_it_is_approximate_and_pickles(data, build, pool, tmp_path):
    fit = pickle.loads(pickle.dumps(build(data, covariates=()).fit_partitioned(2, executor=pool)))
    assert "approximate" in str(fit)
    assert fit.diagnostics["approximate"] is True
    assert fit.log_marginal_likelihood is None
    assert fit.fixed.empty
    fit.report(tmp_path / "report.html")
    assert "This fit is approximate" in (tmp_path / "report.html").read_text(encoding="utf-8")
