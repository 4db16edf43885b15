"""All five methods define one posterior."""

from dataclasses import replace

import numpy as np
import pytest

import hymik
from hymik._base import memory as _memory
from support import datasets
from support.dense import DenseModel
from support.fitting import aligned, assert_matches_dense, build_model
from support.maps import ARCHIPELAGO, CONNECTED, ONLY_ISLANDS, lattice
from support.priors import Fixed
from support.tables import example, simulate
from support.tolerance import assert_close

# With κ = 1e6, δ is its projection plus noise of variance 1e-6.
TOLERANCES = {"hymik": 1e-6, "kriging": 1e-6, "mixed": 1e-6, "pseudoinverse": 1e-6, "joint": 1e-4}
ROUTES = [
    ("kriging", "auto"),
    ("mixed", "auto"),
    ("pseudoinverse", "auto"),
    ("joint", "per_area"),
    ("joint", "per_time"),
]
routes = pytest.mark.parametrize(("method", "split"), ROUTES)
walks = pytest.mark.parametrize(
    ("temporal", "constraints"), [("rw1", "gc"), ("rw2", "gc"), ("rw2", "sc")]
)


def check(problem, method, split):
    assert_matches_dense(problem.held(), tolerance=TOLERANCES[method], method=method, split=split)


@routes
@walks
@pytest.mark.parametrize("interaction", [None, "I", "II", "III", "IV"])
@pytest.mark.parametrize("jitter", [0, 1e-5])
def test_method_equals_dense(method, split, temporal, constraints, interaction, jitter):
    options = {"temporal": temporal, "constraints": constraints, "interaction": interaction}
    check(example(ARCHIPELAGO, jitter=jitter, covariates=["x"], **options), method, split)


@routes
@walks
@pytest.mark.parametrize("area_map", [CONNECTED, ONLY_ISLANDS])
def test_method_equals_dense_with_gaps(method, split, temporal, constraints, area_map):
    data = simulate(area_map, 6, replicates=2, size=4)
    # One time has no rows, and two halves of the map share no time.
    west = data["area"].isin(area_map.areas[:2])
    step = data["time"] - data["time"].min()
    data = data[np.where(west, step < 2, step > 2)]
    options = {"temporal": temporal, "constraints": constraints, "family": "negative_binomial"}
    check(example(area_map, data, **options), method, split)


@routes
def test_methods_integrate_to_the_same_posterior(method, split):
    model = build_model(example(ARCHIPELAGO, simulate(ARCHIPELAGO, 6, level=30), temporal="rw2"))
    expected, actual = model.fit(), model.fit(method=method, split=split)
    assert actual.diagnostics["method"] == method
    assert_close(
        actual.log_marginal_likelihood, expected.log_marginal_likelihood, atol=2e-3, rtol=0
    )
    assert_close(actual.hyperparameters["q500"], expected.hyperparameters["q500"], rtol=2e-3)
    assert_close(actual.predictor, expected.predictor, atol=2e-4)


def test_joint_nears_the_exact_answer_as_kappa_grows():
    model = build_model(example(CONNECTED).held())
    exact = model.fit().log_marginal_likelihood
    errors = [
        model.fit(method="joint", kappa=k).log_marginal_likelihood - exact for k in (1e3, 1e4)
    ]
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.05)


def test_each_method_kriges_what_it_should():
    model = build_model(example(CONNECTED, simulate(CONNECTED, 9)).held())
    areas, times, main = 6, 9, 2

    def kriged(**options):
        return model.fit(**options).diagnostics["constraints_kriged"]

    assert kriged(method="kriging") == main + areas + times - 1
    assert kriged(method="joint", split="per_area") == main + times
    assert kriged(method="hymik", split="per_area") == main + times - 1
    assert kriged(method="hymik", split="per_time") == main + areas - 1
    assert kriged(method="mixed") == kriged(method="pseudoinverse") == 0


@pytest.mark.parametrize(
    ("area_map", "times", "split"), [(lattice(12, 12), 6, "per_area"), (CONNECTED, 90, "per_time")]
)
def test_the_automatic_split_has_the_fewer_flops(area_map, times, split):
    model = build_model(example(area_map, simulate(area_map, times)).held())
    flops = {s: model.fit(split=s).diagnostics["flops"] for s in ("per_area", "per_time")}
    assert model.fit().diagnostics["split"] == min(flops, key=flops.get) == split


@pytest.mark.parametrize("method", ["mixed", "pseudoinverse"])
def test_dense_methods_refuse_what_would_not_fit(method, monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 1e9)
    model = build_model(example(lattice(20, 20), simulate(lattice(20, 20), 20)))
    with pytest.raises(hymik.InputError, match=r"GB of memory.*1\.0 GB.*method='hymik'"):
        model.fit(method=method)


@pytest.mark.parametrize("method", ["kriging", "joint"])
@pytest.mark.parametrize("study", datasets.PAPER_TABLES)
def test_the_papers_tables_are_reproduced(shared, study, method):
    _, precisions, per_row = datasets.PAPER_TABLES[study]
    problem = datasets.load_case(shared, study)
    model = build_model(problem)
    fit = model.fit(method=method)
    assert fit.converged
    means, sds = np.transpose(precisions)
    errors = (fit.hyperparameters.loc[list(datasets.PRECISIONS), "mean"] - means) / sds
    assert_close(errors, 0, atol=0.25, what="means of the precisions, in sds")
    assert_close(fit.log_marginal_likelihood / len(problem.data), per_row, atol=0.002, rtol=0)
    if study not in datasets.R_INLA_CASES:
        return
    theirs = datasets.r_inla_predictor(shared, study, problem)
    ours = fit.predictor.loc[theirs.index]
    errors = (ours["mean"] - theirs["mean"]) / theirs["sd"]
    assert_close(errors, 0, atol=0.2 if study == "covid_paper" else 0.05, what="means, in sds")
    assert np.sqrt(np.mean(errors**2)) <= 0.04
    # R-INLA's sds are Laplace's, which are up to 5% too small after a case or two; see
    # test_a_rate_after_a_few_cases_is_a_gamma. So the next terms come out for this.
    posterior = fit._tables.posterior
    plain = replace(posterior, variances=posterior.variances * np.exp(-posterior.widenings))
    sds = np.sqrt(plain.pooled(fit._tables.labels.predictor_of_row)[1])
    assert_close(
        sds[fit.predictor.index.get_indexer(theirs.index)], theirs["sd"], atol=0, rtol=0.02
    )
    theirs = datasets.r_inla_parameters(shared, study).loc[problem.hyperparameters]
    errors = (fit.hyperparameters.loc[theirs.index, "q500"] - theirs["q500"]) / theirs["sd"]
    assert_close(errors, 0, atol=0.2, what="medians of the precisions, in sds")


@walks
@pytest.mark.parametrize(
    "options", [{"split": "per_area"}, {"split": "per_time"}, {"method": "kriging"}], ids=str
)
def test_variances_survive_huge_counts_under_weak_priors(temporal, constraints, options):
    # The interaction's flat directions can mimic each main effect, whose prior barely resists.
    weak = {f"tau_{name}": Fixed(0.01) for name in ("temporal", "spatial", "interaction")}
    data = simulate(ARCHIPELAGO, 12, level=1e5)
    problem = example(ARCHIPELAGO, data, temporal=temporal, constraints=constraints, priors=weak)
    dense = DenseModel(problem)
    terms, fit = dense.next_terms(dense.laplace()), build_model(problem).fit(**options)
    for name in ("temporal", "spatial", "interaction", "predictor"):
        sds = aligned(fit, name, dense.indexes[name])["sd"]
        assert_close(sds, dense.moments(name, terms)[1], atol=0, rtol=1e-6, what=name)
