"""The terms beyond Laplace's approximation, against exact answers and MCMC."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import hymik
from hymik.priors import Fixed
from support.chains import median_errors
from support.formulas.fitting import graph_of
from support.maps import lattice
from support.tolerance import assert_close

ROLES = {"response": "cases", "area": "area", "time": "time"}
# The exposure and the family.
CASES = {
    "mostly_zeros": (0.15, "poisson"),
    "binary": (None, "binomial"),
    "zero_inflated": (4.0, "zero_inflated_poisson"),
}
HELD = {"tau_temporal": 5.0, "tau_spatial": 2.0, "tau_interaction": 3.0}


@cache
def sparse(case, **held):
    (level, family), graph = CASES[case], graph_of(lattice(4, 4))
    truth = {"tau_spatial": 4.0, "tau_interaction": 10.0}
    data, _ = hymik.simulate(graph, 5, exposure=level, family=family, hyperparameters=truth, seed=1)
    options = {"exposure": "exposure" if level else None, "family": family}
    priors = {name: Fixed(value) for name, value in held.items()}
    return hymik.Model(data, graph, **ROLES, **options, priors=priors)


def rms(values):
    return np.sqrt(np.mean(np.square(values.to_numpy())))


@pytest.mark.parametrize("case", CASES)
def test_sparse_data_agree_with_mcmc(case):
    """The chains' noise counts against the limits, which the plain approximation misses."""
    model = sparse(case)
    fit, run = model.fit(), model.mcmc(seed=1, draws=4000, tune=400)
    assert np.abs(median_errors(fit, run)).max() < 0.1
    exact = run.predictor[fit.predictor.columns]
    errors, plain = (
        (each.predictor - exact).div(exact["sd"], axis=0)
        for each in (fit, model.fit(mean_correction=False))
    )
    assert abs(errors["sd"].mean()) < 0.015
    assert rms(errors["mean"]) < 0.03
    assert rms(errors[["q025", "q975"]]) < 0.08 < rms(plain[["q025", "q975"]])
    limit = exact["q500"].median()
    threshold = special.expit(limit) if case == "binary" else np.exp(limit)
    assert rms(fit.exceedance(threshold) - run.exceedance(threshold)) < 0.015
    assert rms(fit.fitted["mean"] / run.fitted["mean"] - 1) < 0.02


@pytest.mark.parametrize("count", [3, 10])
def test_a_rate_after_a_few_cases_is_a_gamma(count):
    """Forty rows share one level, so all its skewness comes from the sums between rows."""
    data = pd.DataFrame({"g": range(40), "y": np.arange(40) < count}).astype(int)
    priors = {"tau_g": Fixed(1e8), "intercept": hymik.priors.Normal(0, 0)}
    fit = hymik.Model.from_formula("y ~ iid(g)", data, priors=priors).fit()
    law = stats.gamma(count, scale=1 / 40)
    sd, ends = np.sqrt(special.polygamma(1, count)), np.log(law.ppf([0.025, 0.5, 0.975]))
    expected = [special.digamma(count) - np.log(40), sd, *ends]
    for table in (fit.fixed, fit.predictor):
        assert_close(table.iloc[0], expected, atol=0.15 * sd / count**0.5, rtol=0)
    assert_close(fit.fitted.iloc[0, :2], [law.mean(), law.std()], rtol=0.1 / count, atol=0)
    assert_close(fit.exceedance(law.isf(0.05)), 0.05, atol=0.006)
    evidence = special.gammaln(count) - count * np.log(40)
    assert_close(fit.log_marginal_likelihood, evidence, atol=0.003, rtol=0)


@pytest.mark.parametrize("case", CASES)
def test_draws_agree_with_the_tables_and_meet_the_constraints(case):
    fit = sparse(case, **HELD).fit()
    draws = fit.sample(12_000, seed=0)
    drawn, table = draws.predictor, fit.predictor
    ends = drawn.quantile([0.025, 0.975], axis=1).T.to_numpy()
    assert abs(np.mean(drawn.std(axis=1) / table["sd"]) - 1) < 0.015
    assert rms((drawn.mean(axis=1) - table["mean"]) / table["sd"]) < 0.015
    assert rms((table[["q025", "q975"]] - ends).div(table["sd"], axis=0)) < 0.08
    assert_close(draws.interaction.groupby(level="area").sum(), 0, atol=1e-8)
    assert_close(draws.interaction.groupby(level="time").sum(), 0, atol=1e-8)


def test_the_plain_approximation_is_normal_and_has_no_diagnostic():
    model = sparse("mostly_zeros", **HELD)
    plain, fit = model.fit(mean_correction=False), model.fit()
    assert_close(plain.predictor["q500"], plain.predictor["mean"])
    assert (fit.predictor["q500"] > fit.predictor["mean"]).all()
    assert (plain.diagnostics["doubtful"], fit.diagnostics["doubtful"]) == (None, 0)


def test_a_posterior_far_from_normal_draws_a_notice():
    data = pd.DataFrame({"g": np.repeat(range(10), 6), "t": np.tile(range(6), 10)})
    data["y"] = np.where(data["g"] < 5, 0, 20 + 3 * data["t"] + data["g"] ** 2)
    with warnings.catch_warnings(action="ignore"):
        model = hymik.Model.from_formula("y ~ iid(g)", data, priors={"tau_g": Fixed(0.01)})
    with pytest.warns(hymik.InputWarning, match="in doubt for .* of the predictors"):
        fit = model.fit()
    assert fit.diagnostics["doubtful"] >= 0.5
    assert fit.converged
    # The exact answer for an area without a case: its prior, times exp(−6eᶯ).
    eta = np.linspace(-60, 5, 2000)
    level = fit.fixed.loc["intercept", "mean"]
    masses = special.softmax(-((eta - level) ** 2) / 200 - 6 * np.exp(eta))
    logs = -np.exp(eta)
    exact = masses @ (logs - masses @ logs) ** 2
    penalties = fit._tables.criteria.pointwise.variance_log
    assert exact / 2 < penalties[0] < 0.1
    # A normal with this predictor's mean and sd would give the count an sd above a million.
    assert fit.fitted["mean"].iloc[0] < 1
    assert fit.fitted["sd"].iloc[0] < 100


@pytest.mark.parametrize("case", CASES)
def test_threads_do_not_change_a_bit(case):
    one, three = (sparse(case).fit(threads=threads) for threads in (1, 3))
    assert one.risk.equals(three.risk)
    assert one.log_marginal_likelihood == three.log_marginal_likelihood
