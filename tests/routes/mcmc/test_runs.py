"""Whole runs: their numbers, their tables, and how they stop."""

import _thread
import itertools
import pickle
import signal
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hymik
from hymik._base import memory as _memory
from hymik._routes.mcmc.chain import Chain
from support.chains import arviz, assert_within_noise
from support.choices import problem_for
from support.dense import DenseModel
from support.fitting import COLUMNS, build_model
from support.maps import CONNECTED
from support.problem import HELD_VALUES
from support.terms import random_terms
from support.tolerance import assert_close

TABLES = [
    "hyperparameters",
    "fixed",
    "temporal",
    "spatial",
    "season",
    "interaction",
    "predictor",
    "risk",
    "fitted",
]


def short_run(model, seed=1, **options):
    with pytest.warns(hymik.ConvergenceWarning, match="effective sample size.*more draws"):
        return model.mcmc(**{"draws": 20, "tune": 20, "chains": 2, "seed": seed} | options)


@pytest.fixture(scope="module")
def problem():
    options = {"season": 3, "spatial": "bym2", "covariates": ["x"], "family": "negative_binomial"}
    problem = problem_for(options).held(except_for=["phi", "tau_interaction"])
    data = problem.data.sample(frac=1, random_state=1).iloc[2:]
    data.loc[data.index[0], "expected"] = data.loc[data.index[0], "cases"] = 0
    return type(problem)(data, problem.map, problem.options)


@pytest.fixture(scope="module")
def model(problem):
    return build_model(problem)


@pytest.fixture(scope="module")
def poor(model):
    return short_run(model, threads=1)


def test_gaussian_posterior_equals_its_closed_form():
    problem = problem_for({"family": "gaussian", "covariates": ["z"]}, CONNECTED).held()
    sampled = build_model(problem).mcmc(draws=1000, tune=100, chains=2, seed=1)
    assert sampled.converged
    dense = DenseModel(problem)
    for name in ("fixed", "temporal", "spatial", "interaction", "predictor"):
        table = getattr(sampled, name).reindex(dense.indexes[name])
        assert_within_noise(table, *dense.moments(name, dense.laplace()))


@pytest.mark.parametrize("formula", ["cases ~ 1", "cases ~ iid(group)", "cases ~ offset(x) + x"])
def test_models_without_a_map_or_times_have_every_table(formula):
    data = pd.DataFrame({"cases": [3, 1, None, 6], "x": [0, 1, 2, 4], "group": list("abab")})
    model = hymik.Model.from_formula(formula, data)
    run, fit = short_run(model), model.fit()
    for name in ("hyperparameters", "fixed", "predictor", "risk", "fitted"):
        pd.testing.assert_index_equal(getattr(run, name).index, getattr(fit, name).index)
    assert (abs(run.predictor["q500"] - fit.predictor["q500"]) < fit.predictor["sd"]).all()
    assert list(run.effects) == list(fit.effects)
    assert "intercept" in repr(run)


def test_poor_run_says_so(poor):
    assert not poor.converged
    assert poor.diagnostics["min_ess"] < 100
    assert poor.diagnostics["max_r_hat"] >= poor.predictor["r_hat"].max()
    assert "NOT CONVERGED" in repr(poor)
    assert poor.timings["total"] > poor.timings["sampling"] > 0


def test_tables_are_laid_out_as_a_fits(model, poor):
    fit = model.fit()
    for name in TABLES:
        ours, theirs = getattr(poor, name), getattr(fit, name)
        pd.testing.assert_index_equal(ours.index, theirs.index)
        assert list(ours) == [*COLUMNS, "r_hat", "ess_bulk", "ess_tail"]
        assert ours[COLUMNS].isna().equals(theirs.isna())
        assert not ((ours["q500"] - theirs["q500"]).abs() > 2 * theirs["sd"]).any(), name


def test_every_draw_meets_the_constraints(problem, poor):
    pytest.importorskip("xarray")
    posterior = poor.to_datatree()["posterior"]
    for name, term in random_terms(problem).items():
        draws = posterior[name].transpose("chain", "draw", "time", ..., missing_dims="ignore")
        assert_close(draws.to_numpy().reshape(40, -1) @ term.constraints.T, 0, atol=1e-8)


def test_tree_holds_the_draws_behind_the_tables(problem, poor):
    pytest.importorskip("xarray")
    tree, data = poor.to_datatree(), problem.data
    cells = pd.MultiIndex.from_frame(data[["area", "time"]])
    risk = tree["posterior"]["risk"].to_series().unstack(["chain", "draw"]).loc[cells].to_numpy().T
    assert_close(np.log(risk).mean(axis=0), poor.predictor["mean"])
    assert_close(risk.std(axis=0, ddof=1) * data["expected"], poor.fitted["sd"])
    assert_close(poor.exceedance(1.2)[cells], (risk > 1.2).mean(axis=0))
    with pytest.raises(hymik.InputError, match="between 0 and inf"):
        poor.exceedance(0)
    size, means = HELD_VALUES["size"], (risk * data["expected"].to_numpy())[:, 1:]
    logs = stats.nbinom.logpmf(data["cases"].iloc[1:], size, size / (size + means))
    assert_close(tree["log_likelihood"]["cases"].to_numpy().reshape(40, -1), logs)
    assert poor.exceedance().isna().equals(poor.risk["mean"].isna())
    r_hat = arviz().rhat(tree["posterior"].to_dataset(), var_names=["phi"])["phi"]
    assert_close(r_hat, poor.hyperparameters.loc["phi", "r_hat"])
    assert tree["sample_stats"]["diverging"].sum() == poor.diagnostics["divergences"]


def test_seed_repeats_a_run_on_any_threads_and_it_pickles(model, poor):
    again = pickle.loads(pickle.dumps(short_run(model, threads=2)))
    pd.testing.assert_frame_equal(again.predictor, poor.predictor, check_exact=True)
    assert not short_run(model, seed=2).predictor.equals(poor.predictor)


def test_one_chain_with_a_progress_bar(model, capsys):
    assert np.isfinite(short_run(model, chains=1, progress=True).diagnostics["max_r_hat"])
    assert "sampling" in capsys.readouterr().err


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("fault", [KeyboardInterrupt, MemoryError])
def test_interrupt_stops_the_chains(model, monkeypatch, threads, fault):
    """So does an error in one of them."""
    calls, travel, before = itertools.count(), Chain.travel, set(threading.enumerate())

    def interrupting(self, longest):
        if next(calls) == 100:
            if fault is not KeyboardInterrupt:
                raise fault
            _thread.interrupt_main()
        return travel(self, longest)

    monkeypatch.setattr(Chain, "travel", interrupting)
    with pytest.raises(fault):
        model.mcmc(draws=20_000, tune=10, chains=2, seed=1, threads=threads)
    assert next(calls) < 15_000
    assert set(threading.enumerate()) <= before


def test_too_many_draws_are_refused(model, monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 1e9)
    with pytest.raises(hymik.InputError, match=r"GB of memory.*fewer draws"):
        model.mcmc(draws=10**6)


def test_missing_extra_names_the_install_command(poor, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install.*\[mcmc\]"):
        poor.to_datatree()


@pytest.mark.parametrize(
    ("name", "value"),
    list(
        {"draws": 3, "tune": -1, "chains": 0, "target_accept": 1, "seed": "a", "threads": 0}.items()
    ),
)
def test_bad_options_are_refused(model, name, value):
    with pytest.raises(hymik.InputError, match=name):
        model.mcmc(**{name: value})
