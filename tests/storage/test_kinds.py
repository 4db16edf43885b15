"""Every kind of result saves, and pickles through the saved format."""

import copy
import pickle
import pickletools
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import hymik
from hymik.priors import Fixed
from storage.comparing import assert_same, assert_same_result, reloaded

FORMULA = "cases ~ log(x) + icar(area) + rw1(time) + icar(area):rw1(time)"
RECORD = ("timings", "diagnostics", "converged")


@pytest.fixture
def model(data, graph):
    data["side"] = data["area"].isin(graph.areas[:3]).map({True: "west", False: "east"})
    columns = {"time": "time", "exposure": "exposure"}
    return hymik.Model.from_formula(FORMULA, data, graph, **columns, priors={"tau_area": Fixed(9)})


@pytest.fixture(params=["saved", "pickled"])
def again(request, path):
    if request.param == "saved":
        return lambda result: reloaded(result, path)
    return lambda result: pickle.loads(pickle.dumps(result))


def in_pieces(model):
    with ThreadPoolExecutor(1) as pool:
        return model.fit_partitioned("side", 1, pool, integration="mode")


def test_a_fit(model, again):
    fit = model.fit(integration="mode")
    assert_same_result(again(fit), fit, *RECORD)


def test_draws_keep_no_responses(model, again):
    draws = model.fit(integration="mode").sample(4, seed=1)
    assert_same_result(again(draws), draws)
    assert b'"response"' not in pickle.dumps(draws)


def test_an_mcmc_run(model, again):
    with warnings.catch_warnings(action="ignore", category=hymik.ConvergenceWarning):
        run = model.mcmc(draws=20, tune=20, chains=2, seed=1)
    assert_same_result(loaded := again(run), run, *RECORD)
    assert_same(loaded.exceedance(), run.exceedance())


def test_a_fit_in_pieces(model, again):
    whole = in_pieces(model)
    assert_same_result(loaded := again(whole), whole, *RECORD, "groups", "intercepts")
    assert list(loaded.pieces) == list(whole.pieces)
    for label, piece in whole.pieces.items():
        assert_same_result(loaded.pieces[label], piece)
        assert_same_result(again(piece), piece)


def test_a_fit_with_a_failed_piece(model, again):
    class Failing(ThreadPoolExecutor):
        def submit(self, function, task):
            fails = "01" not in task.chosen.graph.areas
            return super().submit(*((divmod, 1, 0) if fails else (function, task)))

    with Failing(1) as pool, pytest.warns(hymik.ConvergenceWarning, match="failed"):
        whole = model.fit_partitioned("side", 1, pool, integration="mode")
    assert_same_result(again(whole), whole, *RECORD, "groups")


def test_a_simulation(graph, again):
    truth = hymik.simulate(graph, 6, covariates=["x"], season=3, seed=1)
    assert_same_result(again(truth), truth, "data")


def test_a_model_keeps_the_columns_that_its_pieces_may_need(model, again):
    loaded = again(model)
    assert (loaded.formula, repr(loaded)) == (model.formula, repr(model))
    assert_same(in_pieces(loaded).risk, in_pieces(model).risk)


def test_a_pickle_names_only_the_public_load(model, path):
    path.write_bytes(content := pickle.dumps([model, model.fit(integration="mode")], protocol=2))
    names = {name for code, name, _ in pickletools.genops(content) if code.name == "GLOBAL"}
    assert {name for name in names if "hymik" in name} == {"hymik load"}
    assert [*map(type, hymik.load(path, trust_pickle=True))] == [hymik.Model, hymik.Fit]


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_result_can_be_copied(model, duplicate):
    fit = model.fit(integration="mode")
    assert_same_result(duplicate(fit), fit)
