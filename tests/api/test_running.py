"""A fit as a guest in the user's process."""

import multiprocessing
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import hymik
from hymik._routes.laplace import search
from support.fitting import build_model
from support.maps import lattice
from support.tables import example, simulate


@pytest.fixture(scope="module")
def model():
    return build_model(example(lattice(12, 12), simulate(lattice(12, 12), 10)))


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(threads=2)


def evidence(model):
    return model.fit(threads=2).log_marginal_likelihood


def test_a_fit_and_its_model_pickle(model, fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.risk.equals(fit.risk)
    assert str(copy) == str(fit)
    assert evidence(pickle.loads(pickle.dumps(model))) == fit.log_marginal_likelihood


def test_fits_in_several_threads_agree_and_restore_the_blas_limit(model, fit):
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(3) as pool:
        before = threadpool_info()
        assert set(pool.map(evidence, [model] * 3)) == {fit.log_marginal_likelihood}
        assert threadpool_info() == before


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning", "ignore:.*fork.*:RuntimeWarning")
def test_a_forked_worker_fits_after_its_parent_has(model, fit):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(evidence, [model]).get(120) == fit.log_marginal_likelihood


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_bar_goes_to_standard_error_when_asked_for(model, progress, capsys):
    model.fit(progress=progress, threads=1)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert ("integration" in printed.err) == (progress is True)


def test_a_search_that_stops_short_warns(model, monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 0)
    with pytest.warns(hymik.ConvergenceWarning, match="stopped short"):
        stopped = model.fit(threads=1)
    assert not stopped.converged
    assert "NOT CONVERGED" in str(stopped)


@pytest.mark.parametrize(
    "options",
    [{"method": "inla"}, {"split": "both"}, {"integration": 3}, {"threads": 0}, {"kappa": -1}],
    ids=str,
)
def test_a_bad_option_is_named(model, options):
    with pytest.raises(hymik.InputError, match=next(iter(options))):
        model.fit(**options)
