"""Each benchmark on tiny inputs. The assertions are on what it computes, never on its times."""

import importlib.util
import os

import pytest

plots = pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="needs matplotlib")


@pytest.fixture
def data(shared):
    return "--data", shared / "data"


def test_fits_are_stated_in_yardsticks(quick, data):
    (row,) = quick("fits", *data, "--cases", "glasgow", "--no-factorisation").table("fits").iloc
    assert (row["case"], row["converged"], row["target"]) == ("glasgow", "yes", 0.5)
    assert row["yardsticks"] == pytest.approx(row["seconds"] / row["yardstick"])
    assert min(row["peak_MB"], row["evaluations"], row["factorisations"]) > 1


def test_formula_cases_stand_beside_r_inla(quick, data):
    (row,) = quick("fits", *data, "--cases", "pennsylvania_age").table("fits").iloc
    assert (row["areas_×_times"], row["converged"], row["R-INLA's"]) == ("20 × 1", "yes", 3)


@pytest.mark.filterwarnings("ignore:The lags reach back")
@pytest.mark.parametrize(
    ("name", "terms"),
    [
        ("glasgow_ar1_leroux", ["time_area"]),
        ("ar2_leroux", ["time_area"]),
        ("colombia_season", ["temporal", "spatial", "season", "interaction"]),
        ("brazil_rw2", ["temporal", "spatial", "interaction"]),
        ("spain_weeks", ["temporal", "spatial", "interaction"]),
        ("dengue_lags", ["month", "area_year"]),
        ("dengue_smooth", ["pdsi", "month_area", "year", "area"]),
        ("ohio_slopes", ["area", "decade_area", "time_sex"]),
        ("ohio_shared", ["area", "time_sex"]),
    ],
)
def test_cases_have_their_terms(importable, shared, name, terms):
    from benchmarks.harness.cases import Library

    assert list(Library(shared / "data", quick=True)[name].model()._study.labels.terms) == terms


def test_mcmc_is_timed_and_measures_the_fit(quick):
    run = quick("mcmc", "--cases", "binary")
    assert run.table("mcmc_time")["converged"].item() == "NO"
    assert 0 <= run.table("mcmc_accuracy")["means"].item() < 1
    assert run.table("next_terms")["plain_seconds"].item() > 0


def test_cholmod_factorises_the_same_matrix(quick, data):
    run = quick("factorisation", *data, "--cases", "germany_sc")
    assert run.table("factorisation")["flops"].item() > 0
    if "CHOLMOD is skipped" in run.text:
        pytest.skip("needs a C compiler and CHOLMOD")
    assert run.table("cholmod")["log-determinants_differ_by"].item() < 1e-8


def test_many_cores_are_labelled_an_estimate(quick, data):
    speedups = quick("threads", *data, threads=2).table("speedups")
    many = speedups[speedups["cores"] > 2]
    assert many[["cores", "kind"]].to_numpy().tolist() == [[16, "estimate"], [64, "estimate"]]
    assert many["factorisation"].between(1, many["cores"]).all()


@plots
def test_constraints_are_costed_for_every_method(quick):
    run = quick("constraints")
    shape = run.table("constraints").query("areas == 24 and times == 8").set_index("method")
    assert len(shape) == 8
    # 24 sums over time, 7 over areas, and one for each main effect.
    assert shape.loc["kriging", "kriged"] == shape.loc["kriging, dense constraints", "kriged"] == 33
    assert shape.loc["kriging, dense constraints", "flops"] > shape.loc["kriging", "flops"]
    assert shape.loc["mixed", "kriging"] == 0
    assert run.drew("constraints_stages")
    assert run.drew("constraints_kriging")


def test_the_automatic_split_is_compared_with_the_better(quick):
    table = quick("splits").table("splits")
    assert table["auto"].tolist()[:2] == ["per_area", "per_time"]
    assert (table["auto_/_better"] >= 1).all()


@plots
def test_the_methods_agree_in_the_papers_studies(quick, data):
    run = quick("paper", *data, "--cases", "dengue_brazil")
    table = run.table("paper")
    assert table["constraints"].tolist() == ["GC", "SC"]
    assert (table.filter(regex="_(means|sds)$").to_numpy() < 0.01).sum() == 12
    assert "u10" in set(run.table("paper_dengue_brazil_sc")["parameter"])
    assert "own dengue file was not available" in run.text
    assert run.drew("paper_dengue_brazil")


def test_findings_are_costed_in_fits(quick, data):
    run = quick("findings", *data, "--cases", "glasgow")
    (row,) = run.table("findings_costs").iloc
    assert row["rows"] == 100
    assert min(row["fit_MB"], row["aggregate_in_fits"], row["ten_folds_in_fits"]) > 0
    assert run.table("findings_coverage")["covered_%"].between(70, 100).sum() == 3


def test_coverage_accounts_for_every_interval(quick):
    overall = quick("coverage").table("coverage").set_index("design").loc["all"]
    assert overall["data_sets"] == overall["converged"] == 5
    assert overall[["covered_%", "truth_below_%", "truth_above_%"]].sum() == pytest.approx(100)
    assert overall["covered_%"] > 85


def test_the_multigrid_is_compared_with_the_direct_solver(quick):
    (row,) = quick("solvers", "--cases", "rw2").table("solvers").iloc
    assert (row["variances_by"], row["met"]) == ("windows", "yes")
    assert row["means,_sd"] > 0


@plots
def test_scaling_fits_exponents(quick):
    run = quick("scaling", "--cases", "areas")
    assert run.table("scaling")["rows"].tolist() == [160, 640]
    (first, last), (row,) = run.table("scaling")["seconds"], run.table("scaling_exponents").iloc
    assert 4 ** row["seconds"] == pytest.approx(last / first, rel=0.01)
    assert run.drew("scaling")


def test_peers_agree_or_are_skipped(quick, data):
    python = os.environ.get("PYLGM_PYTHON")
    peer = ("--python", python, "--limit", "10") if python else ()
    run = quick("peers", *data, "--cases", "covid", *peer)
    table = run.table("peers").set_index("task")
    assert table.index.tolist() == ["fixed hyperparameters", "their mode", "whole fit"]
    if python:
        assert table.loc["fixed hyperparameters", "means_differ,_sd"] < 1e-5
    else:
        assert "pylgm is skipped" in run.text
