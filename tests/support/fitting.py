"""Fit a problem through the public interface, and compare the fit with the dense reference."""

import re
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import log_expit

import hymik
from support.dense import DenseModel
from support.next_terms import log_table, table
from support.quadrature import PROBABILITIES
from support.terms import random_terms
from support.tolerance import assert_close

COLUMNS = ["mean", "sd", *PROBABILITIES]


def build_model(problem, **overrides):
    options = {"response": "cases", "area": "area", "time": "time"} | problem.options
    if "priors" in options:
        options["priors"] = {
            name: getattr(hymik.priors, type(prior).__name__)(**asdict(prior))
            for name, prior in options["priors"].items()
        }
    graph = hymik.Graph.from_edges(list(problem.map.edges), areas=list(problem.map.areas))
    return hymik.Model(problem.data, graph, **(options | overrides))


def fit_problem(problem, **fit_options):
    return build_model(problem).fit(**fit_options)


def aligned(fit, name, index):
    """A table of the fit in the order of `index`, which must hold exactly its labels."""
    frame = getattr(fit, name)
    if name == "fixed":  # "C(group)[T.b]" and "group[T.b]" are "group=b" in the reference
        frame = frame.rename(lambda row: re.sub(r"(?:C\()?(\w+)\)?\[T\.(\w+)\]", r"\1=\2", row))
    else:
        assert frame.index.names == index.names, name
    assert list(frame.columns) == COLUMNS, name
    assert len(frame) == len(index), name
    assert set(frame.index) == set(index), name
    return frame.reindex(index)


def assert_matches_dense(problem, *, tolerance=1e-6, **fit_options):
    """Compare every table at fixed hyperparameters, with and without the mean correction."""
    model, dense = build_model(problem), DenseModel(problem)
    laplace = dense.laplace()
    for mean_correction in (False, True):
        fit = model.fit(mean_correction=mean_correction, **fit_options)
        assert_fit_matches(fit, dense, laplace, mean_correction, tolerance)


def assert_fit_matches(fit, dense, laplace, mean_correction=True, tolerance=1e-6):
    def check(name, actual, expected):
        what = f"{name} with mean_correction={mean_correction}"
        assert_close(actual, expected, atol=tolerance, rtol=tolerance, what=what)

    assert fit.converged
    assert (fit.interaction is None) == ("interaction" not in dense.maps)
    assert (fit.season is None) == ("season" not in dense.maps)
    found = dense.next_terms(laplace) if mean_correction else laplace
    moments = {name: dense.marginals(name, found) for name in dense.maps}
    for name in moments:
        if name != "cell_predictor":
            check(name, aligned(fit, name, dense.indexes[name]), table(*moments[name]))

    # Logarithms keep the comparison relative for rare diseases and for wide predictions alike.
    rescale, expected = {
        "binomial": (np.log, partial(log_table, log_expit)),
        "gaussian": (np.asarray, table),
    }.get(dense.problem["family"], (np.log, partial(log_table, np.asarray)))
    risk = aligned(fit, "risk", dense.indexes["cell_predictor"]).to_numpy()
    check("risk", rescale(risk), expected(*moments["cell_predictor"]))
    fitted = aligned(fit, "fitted", dense.indexes["predictor"]).to_numpy()
    exposed = dense.exposure > 0
    rates = fitted[exposed] / dense.exposure[exposed, None]
    check("fitted", rescale(rates), expected(*moments["predictor"])[exposed])
    check("fitted without exposure", fitted[~exposed], 0)

    assert_close(
        fit.log_marginal_likelihood,
        found.log_marginal_likelihood,
        atol=tolerance,
        rtol=0,
        what="log marginal likelihood",
    )


def assert_constraints_hold(fit, problem, tolerance=1e-8):
    times, areas = list(problem.times), list(problem.map.areas)
    labels = {
        "temporal": times,
        "spatial": areas,
        "season": range(1, (problem["season"] or 0) + 1),
        "interaction": pd.MultiIndex.from_product([times, areas]).swaplevel(),
    }
    for name, term in random_terms(problem).items():
        means = getattr(fit, name)["mean"].reindex(labels[name]).to_numpy()
        assert np.abs(means).max() > 1e-4, f"{name} is zero, which meets any constraint"
        assert_close(term.constraints @ means, 0, atol=tolerance, what=f"constraints on {name}")
