"""Fit a formula through the public interface, and compare the fit with the dense reference."""

from contextlib import nullcontext
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import hymik
from support.fitting import COLUMNS
from support.formulas.dense import DenseFormula
from support.formulas.terms import Lag
from support.maps import Map
from support.next_terms import log_table, table
from support.tolerance import assert_close

KEYWORDS = [
    "area",
    "time",
    "exposure",
    "trials",
    "variance",
    "family",
    "scale",
    "constraints",
    "jitter",
]


def graph_of(area_map):
    return hymik.Graph.from_edges(list(area_map.edges), areas=list(area_map.areas))


def build_model(problem, held=True, formula=None):
    """Unless they are `held`, the hyperparameters have their default priors."""
    keywords = {key: value for key in KEYWORDS if (value := getattr(problem, key)) is not None}
    priors = {name: hymik.priors.Fixed(value) for name, value in problem.values.items() if held}
    priors |= {name: hymik.priors.Normal(**asdict(p)) for name, p in problem.normals.items()}
    if problem.structures:
        keywords["structures"] = {
            name: graph_of(structure) if isinstance(structure, Map) else structure
            for name, structure in problem.structures.items()
        }
    graph = [graph_of(problem.map)] if problem.map else []
    lagged = any(isinstance(part, Lag) for part in problem.parts)
    with pytest.warns(hymik.InputWarning, match="The lags reach back") if lagged else nullcontext():
        return hymik.Model.from_formula(
            formula or problem.formula, problem.data, *graph, priors=priors, **keywords
        )


def assert_matches_dense(problem, **fit_options):
    """Compare every table, with and without the mean correction."""
    model, dense = build_model(problem), DenseFormula(problem)
    for mean_correction in (False, True):
        fit = model.fit(mean_correction=mean_correction, **fit_options)
        assert_fit_matches(fit, dense, mean_correction)
        assert_responses_match(fit, dense, mean_correction)


def assert_fit_matches(fit, dense, mean_correction=True, tolerance=1e-6):
    """The fixed effects, each term, the predictor and the marginal likelihood."""
    assert fit.converged
    assert list(fit.effects) == list(dense.effects)
    for name in dense.effects:
        _assert_same_levels(fit.effects[name].index, dense.indexes[name])
    assert fit.predictor.index.equals(dense.indexes["predictor"])
    tables = {"fixed": _aligned(fit.fixed, dense.indexes["fixed"]), "predictor": fit.predictor}
    for name, frame in (tables | dict(fit.effects)).items():
        what = f"{name} with mean_correction={mean_correction}"
        assert list(frame.columns) == COLUMNS, what
        expected = table(*dense.marginals(name, mean_correction))
        assert_close(frame, expected, atol=tolerance, rtol=tolerance, what=what)
    found = dense.next_terms if mean_correction else dense.laplace
    actual, expected = fit.log_marginal_likelihood, found.log_marginal_likelihood
    assert_close(actual, expected, atol=tolerance, rtol=0, what="log marginal likelihood")


def assert_responses_match(fit, dense, mean_correction=True):
    """`risk` and `fitted`. Logarithms keep the comparison relative."""
    index, exposed = dense.indexes["cell_predictor"], dense.base > 0
    assert fit.risk.index.names == index.names
    assert fit.fitted.index.equals(dense.indexes["predictor"])
    risk, fitted = _aligned(fit.risk, index).to_numpy(), fit.fitted.to_numpy()
    cells = dense.marginals("cell_predictor", mean_correction)
    mean, sd, skew = dense.marginals("predictor", mean_correction)
    if dense.problem.family == "gaussian":
        assert_close(risk, table(*cells), what="risk")
        assert_close(fitted, table(mean, sd, skew), what="fitted")
        return
    rows = dense.likelihood(exposed)
    assert_close(np.log(risk), log_table(rows.log_risk, *cells), what="risk")
    expected = log_table(rows.log_expected, mean[exposed], sd[exposed], skew[exposed])
    assert_close(np.log(fitted[exposed]), expected, what="fitted")
    assert_close(fitted[~exposed & ~np.isnan(mean)], 0, what="fitted without exposure")
    assert np.isnan(fitted[np.isnan(mean)]).all()


def _assert_same_levels(actual, expected):
    assert actual.names == expected.names
    for name in expected.names:
        ours, theirs = actual.get_level_values(name), expected.get_level_values(name)
        if pd.api.types.is_float_dtype(theirs):
            assert_close(ours, theirs, what=f"levels of {name}")
        else:
            assert ours.tolist() == theirs.tolist()


def _aligned(frame, index):
    index = index.get_level_values(0) if index.nlevels == 1 else index
    assert len(frame) == len(index)
    assert set(frame.index) == set(index)
    return frame.reindex(index)
