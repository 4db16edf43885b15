"""The shortcut of `integration="auto"` against the plain CCD, on problems small enough for both."""

import numpy as np
import pytest

import hymik
from hymik._routes.laplace import probes, shortcut
from support.maps import lattice
from support.tolerance import assert_close

# The map's side, the times, the exposure, τ_δ and the model's options.
CASES = {
    "rare": (24, 8, 1.0, 8, {}),
    "faint": (18, 8, 0.5, 100, {}),
    "common": (14, 8, 50, 10, {"temporal": "rw2"}),
    "mostly_zero": (3, 150, 0.15, 5, {}),
    "overdispersed": (12, 12, 20, 10, {"family": "negative_binomial"}),
    "no_signal": (12, 6, 5, 1e6, {}),
}
# Here the data leave some precision wide open.
VAGUE = {"faint", "mostly_zero", "no_signal"}


def simulated(case):
    side, times, exposure, tau, options = CASES[case]
    graph = hymik.Graph.from_edges(lattice(side, side).edges)
    exposures = exposure * np.exp(np.random.default_rng(1).normal(0, 0.7, len(graph)))
    data, _ = hymik.simulate(
        graph,
        times,
        exposure=exposures,
        hyperparameters={"tau_interaction": tau},
        seed=2,
        **options,
    )
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
    return hymik.Model(data, graph, **columns, **options)


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(shortcut, "pays", lambda problem, latent: True)


def assert_agrees(fit, plain):
    assert fit.converged
    assert plain.diagnostics["shortcut"] is None
    errors = (fit.predictor["mean"] - plain.predictor["mean"]) / plain.predictor["sd"]
    assert_close(errors, 0, atol=0.02, what="means, in sds")
    assert_close(fit.predictor["sd"], plain.predictor["sd"], atol=0, rtol=0.01)
    ours, theirs = fit.hyperparameters, plain.hyperparameters
    # A long tail inflates a precision's sd, so the central interval stands in for it.
    sds = np.log(theirs["q975"] / theirs["q025"]) / 4
    assert_close(np.log(ours["q500"] / theirs["q500"]) / sds, 0, atol=0.1, what="medians, in sds")
    assert_close(fit.log_marginal_likelihood, plain.log_marginal_likelihood, atol=0.2, rtol=0)


@pytest.mark.usefixtures("always")
@pytest.mark.parametrize("case", CASES)
def test_the_shortcut_agrees_with_the_ccd(case):
    model = simulated(case)
    fit = model.fit()
    assert fit.diagnostics["shortcut"] == ("probed, abandoned" if case in VAGUE else "probed")
    assert_agrees(fit, model.fit(integration="ccd"))


@pytest.mark.usefixtures("always")
def test_the_shortcut_saves_factorisations():
    model = simulated("common")
    fit, plain = model.fit(), model.fit(integration="ccd")
    assert fit.diagnostics["shortcut"] == "probed"
    assert fit.diagnostics["factorisations"] < plain.diagnostics["factorisations"] / 2


@pytest.mark.usefixtures("always")
def test_poor_estimates_are_noticed_and_abandoned(monkeypatch):
    honest = probes._log_quadrature
    monkeypatch.setattr(probes, "_log_quadrature", lambda *steps: 1.02 * honest(*steps))
    model = simulated("overdispersed")
    fit = model.fit()
    assert fit.diagnostics["shortcut"] == "probed, abandoned"
    assert_agrees(fit, model.fit(integration="ccd"))


def test_small_problems_take_no_shortcut():
    diagnostics = simulated("no_signal").fit().diagnostics
    assert (diagnostics["shortcut"], diagnostics["integration"]) == (None, "ccd")


@pytest.mark.parametrize("probed", [False, True])
def test_threads_do_not_change_a_bit(probed, monkeypatch):
    monkeypatch.setattr(shortcut, "pays", lambda problem, latent: probed)
    model = simulated("common")
    one, three = model.fit(threads=1), model.fit(threads=3)
    assert one.log_marginal_likelihood == three.log_marginal_likelihood
    assert one.risk.equals(three.risk)
