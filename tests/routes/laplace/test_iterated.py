"""Whole fits on the multigrid against the direct solver, on problems small enough for both."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import hymik
from hymik._methods import solvers
from hymik._methods.multigrid import variances
from hymik._routes.laplace.iterated import anchoring, borrowing
from hymik._routes.laplace.refining import Refiner
from support.formulas.fitting import graph_of
from support.maps import lattice
from support.tolerance import assert_close

# The map's side, the times, the exposure, τ_δ and the model's options.
CASES = {
    "common": (5, 60, 20, 2, {}),
    "mostly_zero": (5, 80, 0.15, 2, {}),
    "binomial": (5, 50, 10, 2, {"family": "binomial"}),
    "smooth": (5, 50, 30, 2, {"temporal": "rw2", "covariates": ["x"]}),
    "overdispersed": (
        4,
        60,
        20,
        1,
        {"family": "negative_binomial", "spatial": "bym2", "season": 6},
    ),
    "zero_inflated": (4, 50, 6, 2, {"family": "zero_inflated_poisson"}),
    "no_interaction": (5, 50, 5, 1e7, {}),
    "no_overdispersion": (8, 100, 20, 1, {}),
}
# What a model assumes beyond the truth.
NEEDLESS = {"no_overdispersion": {"family": "negative_binomial"}}
windows = pytest.mark.parametrize("finish", ["windows"], indirect=True)


@cache
def simulated(case):
    side, times, exposure, tau, options = CASES[case]
    graph = graph_of(lattice(side, side))
    sizes = exposure * np.exp(np.random.default_rng(1).normal(0, 0.7, len(graph)))
    role, sizes = ("trials", np.ceil(sizes)) if case == "binomial" else ("exposure", sizes)
    truth = {"hyperparameters": {"tau_interaction": tau}, role: sizes}
    data = hymik.simulate(graph, times, seed=2, **truth, **options).data
    options = options | NEEDLESS.get(case, {})
    return hymik.Model(
        data, graph, response="cases", area="area", time="time", **{role: role}, **options
    )


@cache
def direct(case):
    return simulated(case).fit(solver="direct", integration="ccd")


@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_the_direct_solver(case, finish):
    fit, plain = simulated(case).fit(solver="multigrid"), direct(case)
    assert fit.converged
    assert fit.diagnostics["shortcut"] == finish
    ours, theirs = fit.predictor, plain.predictor
    assert_close((ours["mean"] - theirs["mean"]) / theirs["sd"], 0, atol=0.05, what="means, in sds")
    errors = ours["sd"] / theirs["sd"] - 1
    assert_close(errors, 0, atol=0.02, what="sds")
    assert np.sqrt(np.mean(errors**2)) < 0.005
    ours, theirs = np.log(fit.hyperparameters), np.log(plain.hyperparameters)
    # A long tail inflates a precision's sd, so the central interval stands in for it.
    sds = (theirs["q975"] - theirs["q025"]) / 3.92
    assert_close((ours["q500"] - theirs["q500"]) / sds, 0, atol=0.3, what="medians, in sds")
    assert_close((ours["q975"] - ours["q025"]) / 3.92, sds, rtol=0.2, atol=0, what="their sds")
    allowed = 1e-4 * len(errors) + 2 * fit.diagnostics["errors"]["log_marginal_likelihood"]
    assert_close(fit.log_marginal_likelihood, plain.log_marginal_likelihood, atol=allowed, rtol=0)


@pytest.mark.parametrize("finish", ["direct"], indirect=True)
@pytest.mark.parametrize("case", ["no_overdispersion", "mostly_zero", "no_interaction"])
def test_a_point_that_borrows_gains_what_a_measured_one_would(case, finish, monkeypatch):
    gained, misses = Refiner.gained, []

    def checked(refiner, points):
        measured = [refiner._laplace.measured(point.theta, point, False) for point in points]
        lent, own = ([refiner._expand([p]).gains[0] for p in each] for each in (points, measured))
        misses.extend(np.subtract(lent, own))
        return gained(refiner, points)

    monkeypatch.setattr(Refiner, "gained", checked)
    simulated(case).fit(solver="multigrid")
    assert np.sqrt(np.mean(np.square(misses))) < 0.05


@windows
def test_more_draws_at_one_point_sharpen_the_variances_that_all_borrow(finish, monkeypatch):
    sharpen, misses = borrowing._sharpen, []

    def checked(laplace, points, drifts, errors):
        point = max(points, key=lambda each: np.std(each.drift[1]))
        true = laplace.measured(point.theta, point, False).variances
        rows = slice(drifts[0].shape[1])
        misses.append(np.std((point.own_variances / true)[rows]))
        monkeypatch.setattr(borrowing, "_excesses", lambda _: np.zeros(1))
        assert sharpen(laplace, points, drifts, errors)
        misses.append(np.std((point.own_variances / true)[rows]))
        return True

    monkeypatch.setattr(anchoring, "_batches", lambda *_: 1)
    monkeypatch.setattr(borrowing, "_excesses", lambda _: np.full(1, 2))
    monkeypatch.setattr(borrowing, "_sharpen", checked)
    simulated("no_overdispersion").fit(solver="multigrid")
    assert misses[1] < 0.7 * misses[0]


@windows
def test_threads_and_executors_do_not_change_a_bit(finish):
    model = simulated("common")
    one = model.fit(solver="multigrid", threads=1)
    with ThreadPoolExecutor(2) as pool:
        others = [model.fit(solver="multigrid", threads=3, executor=each) for each in (None, pool)]
    for other in others:
        assert one.log_marginal_likelihood == other.log_marginal_likelihood
        assert one.risk.equals(other.risk)


@windows
def test_a_dask_cluster_gives_the_same_answer(finish):
    distributed = pytest.importorskip("distributed")
    model = simulated("common")
    with (
        distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        spread = model.fit(solver="multigrid", executor=client)
        (done,) = client.run(lambda dask_worker: dask_worker.state.executed_count).values()
    alone = model.fit(solver="multigrid")
    assert done > spread.diagnostics["windows"]
    assert spread.log_marginal_likelihood == alone.log_marginal_likelihood
    assert spread.risk.equals(alone.risk)


@pytest.mark.parametrize("case", ["smooth", "zero_inflated"])
@pytest.mark.parametrize("factored", [False, True])
def test_draws_have_the_posterior_covariance(case, factored, monkeypatch):
    monkeypatch.setattr(solvers, "draws_directly", lambda *_: factored)
    fit, count = simulated(case).fit(solver="multigrid"), 600
    ours, theirs = (
        fit.sample(count, seed=0).predictor,
        direct(case).sample(4 * count, seed=1).predictor,
    )
    assert_close(np.mean(ours.var(axis=1) / fit.predictor["sd"] ** 2), 1, atol=0.015)
    # Sums over an area's times depend on the covariances.
    areas = simulated(case)._study.rows.places.area
    ratios = ours.groupby(areas).sum().var(axis=1) / theirs.groupby(areas).sum().var(axis=1)
    assert_close(ratios.mean(), 1, atol=0.06)


@windows
def test_the_other_answers_and_saving_work(finish, tmp_path):
    fit, plain = simulated("common").fit(solver="multigrid"), direct("common")
    assert_close(fit.criteria, plain.criteria, atol=0.01 * plain.criteria["p_dic"], rtol=0)
    fit.save(tmp_path / "fit.hymik")
    loaded = hymik.load(tmp_path / "fit.hymik")
    assert loaded.diagnostics == fit.diagnostics
    assert "solver multigrid" in repr(loaded)
    new = fit.risk.index.to_frame(index=False).drop_duplicates("area").assign(time=62)
    ours, theirs = (each.predict(new, quantity="predictor") for each in (loaded, plain))
    assert_close((ours["mean"] - theirs["mean"]) / theirs["sd"], 0, atol=0.15)
    assert_close(ours["sd"], theirs["sd"], rtol=0.1, atol=0)


@windows
@pytest.mark.skipif(os.name == "nt", reason="a signal would end the process")
def test_ctrl_c_stops_the_windows(finish, monkeypatch):
    look, looked = variances.look, []

    def interrupting(window):
        looked.append(window.times)
        if len(looked) == 1:
            os.kill(os.getpid(), signal.SIGINT)
        return look(window)

    monkeypatch.setattr(variances, "look", interrupting)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            simulated("mostly_zero").fit(solver="multigrid", threads=1)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(looked) < 4
