"""Predictions, against dense algebra, fits with missing rows, and held-out data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import hymik
from support import tables
from support.fitting import build_model, fit_problem
from support.maps import ARCHIPELAGO, CONNECTED, lattice
from support.priors import Normal
from support.problem import HELD_VALUES
from support.tolerance import assert_close

TIMES, AHEAD = 6, 3


def assert_agrees(predicted, mean, sd, draws):
    assert_close((predicted["mean"] - mean) / sd, 0, atol=4.5 / np.sqrt(draws), rtol=0)
    assert_close(predicted["sd"], sd, atol=0, rtol=4.5 / np.sqrt(2 * draws))


def scaled(matrix, like):
    return matrix * np.exp(np.log(np.diag(np.linalg.pinv(like, hermitian=True))).mean())


def walk(order):
    """On all times, with the scale of the fitted ones."""
    steps = [np.diff(np.eye(size), order, axis=0) for size in (TIMES + AHEAD, TIMES)]
    return scaled(*(each.T @ each for each in steps))


def icar(area_map):
    adjacency = area_map.adjacency()
    matrix = np.diag(np.maximum(adjacency.sum(axis=1), 1)) - adjacency
    for part in area_map.components():
        block = np.ix_(part, part)
        matrix[block] = scaled(matrix[block], matrix[block])
    return matrix


def dense_forecast(problem):
    """The Gaussian model on all times. α has no constraint, since flat fixed effects absorb it."""
    size, areas, kind = TIMES + AHEAD, len(problem.map.areas), problem["interaction"]
    order, steps = 1 + (problem["temporal"] == "rw2"), np.arange(size)
    ar1 = np.linalg.inv(HELD_VALUES["rho"] ** np.abs(steps[:, None] - steps))
    alpha = {"ar1": ar1, "iid": np.eye(size)}.get(problem["temporal"], walk(order))
    parts = [part for part in problem.map.components() if len(part) > 1]
    over_areas = np.array([np.isin(np.arange(areas), part) for part in parts], dtype=float)
    by_time = np.kron(np.eye(size), np.ones((areas, 1)))
    by_area = np.kron(np.ones((size, 1)), np.eye(areas))
    # Each term is its design, its precision and its constraints.
    fixed = by_time @ steps[:, None] ** np.arange(1 + problem["trend"])
    terms = [
        (fixed, 0 * np.eye(fixed.shape[1]), np.zeros((0, fixed.shape[1]))),
        (by_time, HELD_VALUES["tau_temporal"] * alpha, np.zeros((0, size))),
        (by_area, HELD_VALUES["tau_spatial"] * icar(problem.map), over_areas),
    ]
    if kind is not None:
        in_time, in_space = kind in ("II", "IV"), kind in ("III", "IV")
        fitted = (steps < TIMES) * steps ** np.arange(2)[:, None]
        rows = [np.kron(fitted[:1], np.ones(areas))] * (kind == "I")
        rows += [np.kron(np.eye(size), over_areas)] * in_space
        sums = fitted[: order if problem["constraints"] == "sc" else 1]
        rows += [np.kron(sums, np.eye(areas))] * in_time
        structure = np.kron(
            walk(order) if in_time else np.eye(size),
            icar(problem.map) if in_space else np.eye(areas),
        )
        structure *= HELD_VALUES["tau_interaction"]
        terms.append((np.eye(size * areas), structure, np.vstack(rows)))
    designs, precisions, constraints = zip(*terms, strict=True)
    basis = linalg.null_space(linalg.block_diag(*constraints))
    design, noise = np.hstack(designs) @ basis, HELD_VALUES["tau_noise"]
    seen = design[: TIMES * areas]
    precision = basis.T @ linalg.block_diag(*precisions) @ basis + noise * seen.T @ seen
    covariance = design @ np.linalg.pinv(precision, 1e-11, hermitian=True) @ design.T
    y = problem.data["cases"].to_numpy().reshape(areas, TIMES).T.ravel()
    return noise * covariance[:, : len(y)] @ y, np.sqrt(np.diag(covariance))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"interaction": "II", "trend": True},
        {"temporal": "rw2"},
        {"temporal": "rw2", "interaction": "II"},
        {"temporal": "rw2", "constraints": "sc", "trend": True},
        {"temporal": "ar1", "interaction": "III"},
        {"temporal": "ar1", "interaction": None, "trend": True},
        {"temporal": "iid", "interaction": "I"},
    ],
    ids=str,
)
def test_forecasts_match_dense_algebra(options):
    data = tables.simulate(ARCHIPELAGO, TIMES).assign(cases=lambda rows: rows["x"])
    flat = dict.fromkeys(["intercept", *["trend"] * ("trend" in options)], Normal(0, 1e-8))
    problem = tables.example(ARCHIPELAGO, data, family="gaussian", exposure=None, priors=flat)
    problem = problem.but(**options).held()
    cells = [tables.FIRST_TIME + np.arange(TIMES + AHEAD), ARCHIPELAGO.areas]
    new = pd.MultiIndex.from_product(cells, names=["time", "area"]).to_frame(index=False)
    fit, (mean, sd) = fit_problem(problem, threads=1), dense_forecast(problem)
    assert_agrees(fit.predict(new, quantity="predictor", draws=10_000), mean, sd, 10_000)
    noisy = np.sqrt(sd**2 + 1 / HELD_VALUES["tau_noise"])
    assert_agrees(fit.predict(new), mean, noisy, 2000)


@pytest.mark.parametrize(
    "covariates", [["z", "group"], "z", "scale(z) + C(group):x + C(code)", "bs(x, df=4)"], ids=str
)
def test_new_covariates_are_coded_as_the_fitted_ones(covariates):
    data = tables.simulate(CONNECTED, 6, replicates=2).assign(code=lambda rows: rows.index % 3)
    problem = tables.example(CONNECTED, data, covariates=covariates, season=3, spatial="bym2")
    fit = fit_problem(problem.held(), threads=1)
    new = data[data["group"] == "c"].drop(columns="cases")[:4:-1]
    for quantity in ("predictor", "fitted"):
        table = getattr(fit, quantity).loc[new.index]
        predicted = fit.predict(new, quantity=quantity)
        assert predicted.index.equals(new.index)
        assert_agrees(predicted, table["mean"], table["sd"], 1200)


def test_the_season_goes_round_and_the_past_stays():
    problem = tables.example(CONNECTED, tables.simulate(CONNECTED, 7), season=3, interaction=None)
    fit = fit_problem(problem.held(tau_temporal=1e8), threads=1)
    before, past = fit.risk.copy(), problem.data[:7]
    both = pd.concat([past, past.assign(time=past["time"] + 9)])
    table = fit.predict(both, quantity="predictor")
    assert_close(table[7:], table[:7], atol=1e-3)
    assert_close(table[:7], fit.predict(past, quantity="predictor"), atol=1e-12)
    assert fit.predict(both).equals(fit.predict(both))
    assert fit.risk.equals(before)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({}, {"exposure": 100}),
        ({"family": "negative_binomial", "temporal": "ar1", "interaction": "II"}, {"exposure": 60}),
        ({"family": "binomial", "temporal": "iid", "interaction": "III"}, {"trials": 400}),
    ],
    ids=["poisson", "negative_binomial", "binomial"],
)
def test_intervals_cover_held_out_steps(options, size):
    graph, covered = hymik.Graph.from_edges(lattice(4, 5).edges), []
    columns = {"response": "cases", "area": "area", "time": "time"} | {key: key for key in size}
    for seed in range(8):
        data, _ = hymik.simulate(graph, 15, seed=seed, **options, **size)
        past, future = data[data["time"] <= 12], data[data["time"] > 12]
        fit = hymik.Model(past, graph, **columns, **options).fit(threads=1)
        table = fit.predict(future, draws=500)
        assert (table[["q025", "q500", "q975"]] % 1 == 0).all(axis=None)
        covered.append(future["cases"].between(table["q025"], table["q975"]).mean())
    assert 0.92 < np.mean(covered) < 0.985


@pytest.mark.parametrize(
    "labels",
    [
        range(1990, 2030, 5),
        pd.date_range("2019-08-31", periods=8, freq="ME"),
        pd.date_range("2019-12-01", periods=8, freq="7D"),
        pd.period_range("2019Q3", periods=8, freq="Q"),
        [f"2019-{month:02}-01" for month in range(5, 13)],
    ],
    ids=lambda labels: str(labels[0]),
)
def test_any_time_grid_goes_on(labels):
    problem = tables.example(CONNECTED).held()
    new = problem.data[:2].assign(time=[2008, 2003])

    def relabelled(data):
        return data.assign(time=[labels[time - tables.FIRST_TIME] for time in data["time"]])

    fit = fit_problem(replace(problem, data=relabelled(problem.data)), threads=1)
    expected = fit_problem(problem, threads=1).predict(new, draws=20)
    assert_close(fit.predict(relabelled(new), draws=20), expected)


@pytest.mark.parametrize(
    ("covariates", "change", "message"),
    [
        ((), {"time": 1999}, "before the fitted times"),
        ((), {"time": "2020-01"}, "not written like"),
        ((), {"time": 10**9}, "steps from the first"),
        ((), {"area": "atlantis"}, "atlantis"),
        ((), {"expected": -1.0}, "negative"),
        (["x"], {"x": np.nan}, "missing"),
        (["group"], {"group": "d"}, "not fitted"),
        ("C(group)", {"group": "d"}, "not fitted"),
        ("C(time)", {"time": 2006}, "cannot be evaluated on new_data"),
        ("log(expected)", {"expected": [0.0, 1, 1]}, "not finite"),
        ("I(x - x.mean())", {"x": 5.0}, "depends on the other rows"),
    ],
)
def test_bad_rows_are_refused(covariates, change, message):
    problem = tables.example(CONNECTED, covariates=covariates).held()
    with pytest.raises(hymik.InputError, match=message):
        fit_problem(problem, threads=1).predict(problem.data[:3].assign(**change))


def test_editing_the_table_afterwards_changes_nothing():
    problem = tables.example(CONNECTED, covariates="center(z)").held()
    fit, new = build_model(problem).fit(threads=1), problem.data[:3].copy()
    before = fit.predict(new, draws=20)
    problem.data.loc[:, "z"] += 10
    assert fit.predict(new, draws=20).equals(before)
