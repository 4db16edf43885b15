"""DIC, WAIC, CPO and PIT, against R-INLA, real leave-one-out and brute-force quadrature."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import hymik
from support import datasets, tables
from support.fitting import build_model, fit_problem
from support.maps import CONNECTED, lattice
from support.next_terms import lognormal
from support.problem import HELD_VALUES
from support.tolerance import assert_close

NODES = np.linspace(-8, 8, 801)
MASSES = special.softmax(-(NODES**2) / 2)
FAMILIES = ("poisson", "negative_binomial", "binomial", "gaussian")


def problem_of(family, area_map=CONNECTED, **table):
    data = tables.simulate(area_map, **table).assign(n=60)
    options = {"family": family}
    if family == "gaussian":
        data = data.assign(cases=np.log((data["cases"] + 0.5) / data["expected"]))
    if family in ("binomial", "gaussian"):
        options |= {"exposure": None, "trials": "n" if family == "binomial" else None}
    return tables.example(area_map, data, **options)


def law(problem, row, eta):
    """The distribution of a row's response, at the held hyperparameters."""
    mean, size = problem.data["expected"][row] * np.exp(eta), HELD_VALUES["size"]
    if problem["family"] == "gaussian":
        return stats.norm(eta, HELD_VALUES["tau_noise"] ** -0.5)
    if problem["family"] == "binomial":
        return stats.binom(60, special.expit(eta))
    if problem["family"] == "poisson":
        return stats.poisson(mean)
    return stats.nbinom(size, size / (size + mean))


def log_density(problem, row, eta):
    each, y = law(problem, row, eta), problem.data["cases"][row]
    return each.logpdf(y) if problem["family"] == "gaussian" else each.logpmf(y)


def fit_without(problem, row):
    data = problem.data.assign(cases=problem.data["cases"].mask(problem.data.index == row))
    return fit_problem(replace(problem, data=data), threads=1)


def left_out(problem, row):
    """The log marginal likelihood of a fit without the row, and the PIT that it gives."""
    fit = fit_without(problem, row)
    mean, sd = fit.predictor.loc[row, ["mean", "sd"]]
    eta = mean + sd * NODES
    cpo = MASSES @ np.exp(log_density(problem, row, eta))
    at_most = MASSES @ law(problem, row, eta).cdf(problem.data["cases"][row])
    return fit.log_marginal_likelihood, at_most - cpo / 2 * (problem["family"] != "gaussian")


@pytest.mark.parametrize(
    ("case", "share", "cpo_share"),
    [("glasgow_rw1", 0.02, 0.002), ("glasgow_rw2_sc", 0.02, 0.002), ("dengue_year", 0.05, 0.005)],
)
def test_criteria_agree_with_r_inla(shared, case, share, cpo_share):
    ours = fit_problem(datasets.load_case(shared, case), threads=1).criteria
    theirs = pd.read_csv(shared / "reference" / case / "criteria.csv", index_col="name")["value"]
    assert list(ours.index) == list(theirs.index)
    # On dengue_year R-INLA's WAIC is 14 above the exact one; the next test has that.
    for name in ("dic",) if case == "dengue_year" else ("dic", "waic"):
        pair = [name, f"p_{name}"]
        assert_close(ours[pair], theirs[pair], atol=share * theirs[f"p_{name}"], rtol=0)
    assert_close(ours["log_cpo"], theirs["log_cpo"], atol=0, rtol=cpo_share)


def test_waic_and_sds_of_overdispersed_counts_agree_with_mcmc(shared):
    pytest.importorskip("xarray")
    model = build_model(datasets.load_case(shared, "dengue_year"))
    with warnings.catch_warnings(action="ignore", category=hymik.ConvergenceWarning):
        run = model.mcmc(seed=1, draws=500, tune=200, chains=2)
    fit, logs = (
        model.fit(),
        run.to_datatree()["log_likelihood"]["cases"].to_numpy().reshape(1000, -1),
    )
    penalty = logs.var(axis=0).sum()
    waic = 2 * (penalty - special.logsumexp(logs, axis=0, b=1 / 1000).sum())
    assert_close(fit.criteria[["waic", "p_waic"]], [waic, penalty], atol=4, rtol=0)
    # R-INLA's are 1.9% too small.
    assert_close(np.mean(fit.predictor["sd"] / run.predictor["sd"]), 1, atol=0.01, rtol=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_dic_and_waic_match_their_definitions(family):
    # Equal rows in one cell are computed once, and must still count twice.
    problem = problem_of(family).held()
    problem = replace(problem, data=pd.concat([problem.data, problem.data[:9]], ignore_index=True))
    with pytest.warns(hymik.InputWarning, match="repeats earlier rows"):
        fit = fit_problem(problem, threads=1)
    skews = fit._tables.posterior.skews
    skews = (
        np.zeros(len(problem.data))
        if skews is None
        else skews[0, fit._tables.labels.predictor_of_row]
    )
    marginals = list(fit.predictor[["mean", "sd"]].itertuples())
    etas = [m + s * lognormal(NODES, float(skews[row])) for row, m, s in marginals]
    logs = np.array([log_density(problem, row, eta) for row, eta in enumerate(etas)])
    at_mean = sum(log_density(problem, row, m) for row, m, _ in marginals)
    deviance, p_waic = -2 * np.sum(logs @ MASSES), np.sum(logs**2 @ MASSES - (logs @ MASSES) ** 2)
    p_dic, lppd = deviance + 2 * at_mean, np.log(np.exp(logs) @ MASSES).sum()
    expected = [deviance + p_dic, p_dic, 2 * (p_waic - lppd), p_waic]
    assert_close(fit.criteria.iloc[:4], expected, atol=2e-3, rtol=0)
    assert_close(fit.criteria["log_cpo"], np.log(fit.cpo).sum())


@pytest.mark.parametrize("family", FAMILIES)
def test_cpo_and_pit_match_real_leave_one_out(family):
    problem = problem_of(family).held()
    fit, rows = fit_problem(problem, threads=1), problem.data.index[::2]
    without, pit = np.transpose([left_out(problem, row) for row in rows])
    log_cpo = fit.log_marginal_likelihood - without
    exact = family == "gaussian"
    # For counts the cavity is only nearly normal, which shows the more the further out a row is.
    assert_close(np.log(fit.cpo[rows]), log_cpo, atol=1e-4, rtol=0 if exact else 0.02)
    assert_close(fit.pit[rows], pit, atol=1e-4 if exact else 0.01, rtol=0)


def test_cpo_allows_for_the_hyperparameters():
    # For a Gaussian response, the ratio of marginal likelihoods is the exact CPO.
    problem = problem_of("gaussian").held(except_for=["tau_noise"])
    fit, rows = fit_problem(problem, threads=1), problem.data.index[::3]
    without = np.array([fit_without(problem, row).log_marginal_likelihood for row in rows])
    log_cpo = fit._tables.criteria.per_row(fit._tables.criteria.pointwise.log_cpo)[rows]
    assert_close(log_cpo, fit.log_marginal_likelihood - without, atol=1e-4, rtol=0.01)


def test_pit_is_uniform_under_the_model():
    graph = hymik.Graph.from_edges(lattice(10, 10).edges)
    data, _ = hymik.simulate(graph, 10, exposure=30, seed=0)
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
    fit = hymik.Model(data, graph, **columns).fit(threads=1)
    assert stats.kstest(fit.pit, "uniform").pvalue > 0.05
    assert not fit.cpo_unreliable.any()


def test_rows_without_a_response_are_missing_and_keep_their_labels():
    problem = problem_of("poisson").held()
    data = problem.data.assign(cases=problem.data["cases"].mask(problem.data.index % 7 == 0))
    data = data.rename("row {}".format).sample(frac=1, random_state=0)
    fit = fit_problem(replace(problem, data=data), threads=1)
    in_order = fit_problem(replace(problem, data=data.sort_index()), threads=1)
    for name in ("cpo", "pit"):
        assert getattr(fit, name).isna().equals(data["cases"].isna())
        assert_close(getattr(fit, name).sort_index(), getattr(in_order, name), atol=1e-6)


def test_a_row_that_alone_decides_a_slope_is_flagged():
    problem = problem_of("poisson").but(covariates=["only"]).held()
    problem.data["only"] = problem.data.index == 4
    fit = fit_problem(problem, threads=1)
    assert list(np.flatnonzero(fit.cpo_unreliable)) == [4]
    with pytest.warns(UserWarning, match="unreliable in 1 of 30 rows"):
        assert fit.cpo.between(0, 1).all()
    assert fit.pit.between(0, 1).all()


def test_criteria_wait_to_be_read_and_a_fit_pickles_afterwards():
    fit = fit_problem(problem_of("poisson").held(), threads=1)
    repr(fit)
    assert "_criteria" not in vars(fit)
    names = ("criteria", "cpo", "pit", "cpo_unreliable", "variance_shares")
    read = {name: getattr(fit, name) for name in names}
    copy = pickle.loads(pickle.dumps(fit))
    assert all(getattr(copy, name).equals(read[name]) for name in names)
    assert copy.sample(5, 1).risk.equals(fit.sample(5, 1).risk)
