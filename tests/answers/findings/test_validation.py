"""Cross-validation and backtests, against real refits."""

import pickle
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import hymik
from hymik._answers.findings import scores
from hymik._model.families import FAMILIES
from support.fitting import COLUMNS
from support.formulas.fitting import build_model, graph_of
from support.formulas.tables import TABLE, example, table
from support.formulas.terms import Lag, icar, iid, rw1, rw2
from support.maps import lattice
from support.tolerance import assert_close

pytestmark = pytest.mark.filterwarnings("ignore:The lags reach back")

GRAPH = graph_of(lattice(6, 6))
DATA = hymik.simulate(GRAPH, 10, exposure=20, covariates=["x"], seed=1).data
SCORES = ["observed", "log_score", "crps", "coverage"]
USUAL = example("x", rw1("time"), icar("area"))


def model_of(data=DATA, **options):
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
    return hymik.Model(data, GRAPH, covariates=["x"], **columns, **options)


class Keeper(Executor):
    """Runs each job at once, and keeps it."""

    def __init__(self):
        self.jobs = []

    def submit(self, work, job):
        self.jobs.append(job)
        (future := Future()).set_result(work(job))
        return future


def assert_predicts_alike(found, predicted, counts=True):
    scale = predicted["sd"] + 1e-9
    assert_close((found["mean"] - predicted["mean"]) / scale, 0, atol=0.08)
    # The sd of an RW2's forecast rests on its few wildest draws, so the intervals are compared.
    ours, theirs = ((each["q975"] - each["q025"]).sum() for each in (found, predicted))
    assert_close(ours, theirs, rtol=0.06)
    for name in COLUMNS[2:]:
        gaps = (found[name] - predicted[name]).abs() - counts
        assert (gaps < 0.5 * scale).all()


def test_folds_are_refits_without_their_responses(problem):
    data = problem.data
    found = build_model(problem, held=False).cross_validate("group", draws=3000, threads=1)
    assert list(found.columns) == [*COLUMNS, *SCORES, "fold"]
    assert found["fold"].tolist() == data["group"].tolist()
    held = data["group"] == "b"
    refit = build_model(problem.but(data=data.assign(cases=data["cases"].mask(held))), held=False)
    fit = refit.fit(threads=1)
    scored = found["observed"].notna()
    assert scored.equals(build_model(problem).fit().pit.notna())
    assert np.isfinite(found.loc[scored, SCORES]).all(axis=None)
    rows = data[held & scored]
    predicted = fit.predict(rows, draws=4000)
    assert_predicts_alike(found.loc[rows.index], predicted, problem.family != "gaussian")


@pytest.mark.parametrize(
    ("by", "solver"), [("time", "direct"), ("half", "direct"), ("third", "multigrid")]
)
def test_scores_are_those_of_a_real_refit(by, solver):
    data = DATA.assign(third=np.arange(len(DATA)) % 3)
    data["half"] = data["area"].isin(GRAPH.areas[:18])
    found = model_of(data).cross_validate(by, draws=4000, solver=solver, threads=1)
    held = data[by] == data[by].iloc[-1]
    fit = model_of(data.assign(cases=data["cases"].mask(held))).fit(threads=1)
    found, y = found[held], data.loc[held, ["cases"]].to_numpy()
    means = fit.sample(10_000, seed=0).fitted[held].to_numpy()
    assert_close(found["mean"], means.mean(axis=1), rtol=0.025)
    assert_close(found["sd"], np.sqrt(means.mean(axis=1) + means.var(axis=1)), rtol=0.07)
    logs = np.log(stats.poisson.pmf(y, means).mean(axis=1))
    assert_close(found["log_score"], logs, atol=0.05, rtol=0.03)
    first, second = np.split(np.random.default_rng(0).poisson(means), 2, axis=1)
    crps = np.abs(first - y).mean(axis=1) - np.abs(first - second).mean(axis=1) / 2
    assert_close(found["crps"], crps, rtol=0.12)
    assert_close(found["crps"].mean(), crps.mean(), rtol=0.02)
    assert_close(found["coverage"], found["observed"].between(found["q025"], found["q975"]))


@pytest.mark.parametrize(("y", "sd"), [(0, 2.0), (3, 0.01), (7, 1.0), (50_000, 0.5), (400, 0.1)])
def test_the_log_score_is_the_integral_however_sharp_the_count(y, sd):
    exposure = np.array([max(y / 2, 1.0)])
    mixture = np.ones(1), np.zeros((1, 1)), np.full((1, 1), sd**2)
    model = hymik.Model.from_formula("y ~ 1", pd.DataFrame({"y": y, "e": exposure}), exposure="e")
    rows, rng = model._study.rows, np.random.default_rng(0)
    eta = np.linspace(-12 * sd, 12 * sd, 200_001)
    density = stats.poisson.pmf(y, exposure * np.exp(eta)) * stats.norm.pdf(eta, 0, sd)
    expected = np.log(integrate.trapezoid(density, eta))
    poisson, column = FAMILIES["poisson"], scores.COLUMNS.index("log_score")
    found = scores.of_mixture(poisson, mixture, np.zeros((1, 0)), rows, 10, rng)
    assert_close(found[0, column], expected, atol=1e-3)
    drawn = sd * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)[:, None]
    found = scores.of_draws(poisson, drawn, np.zeros((1000, 0)), rows, rng)
    assert_close(found[0, column], expected, atol=0.03)


def test_no_held_out_response_reaches_its_fold():
    held = DATA["time"] == 4
    spoiled = DATA.assign(cases=DATA["cases"].mask(held, 20 * DATA["cases"] + 100))
    cold = [model_of(d).cross_validate([held], warm_start=False)[held] for d in (DATA, spoiled)]
    assert cold[0][COLUMNS].equals(cold[1][COLUMNS])
    for data in (DATA, spoiled):
        keeper = Keeper()
        warm = model_of(data).cross_validate([held], executor=keeper)[held]
        assert_close((warm["mean"] - cold[0]["mean"]) / cold[0]["sd"], 0, atol=0.01)
        study = keeper.jobs[1].study
        assert study.data is None
        assert np.array_equal(np.isnan(study.rows.response), held)


@pytest.mark.filterwarnings("ignore:Some later values")
def test_no_later_time_reaches_a_backtest():
    data = table(times=9, missing=0)
    parts = Lag("tmin", 1, knots=(18,)), "x", rw2("w", bins=5), rw1("time"), icar("area")
    later = data["time"] > 2007
    spoiled = data.assign(
        cases=data["cases"].mask(data["time"] > 2006, 500),
        **{name: data[name].mask(later, 3 * data[name]) for name in ("tmin", "x", "w")},
    )
    first, second = (
        build_model(example(*parts, data=each), held=False).backtest(1, [2006])
        for each in (data, spoiled)
    )
    assert first[COLUMNS].equals(second[COLUMNS])
    assert (second["observed"] == 500).all()


def test_a_backtest_is_the_forecast_of_a_real_refit():
    found = model_of().backtest(horizon=2, origins=2, draws=4000, threads=1)
    assert found.index.names == ["origin", "row"]
    assert found.index.unique("origin").tolist() == [7, 8]
    ahead = DATA[DATA["time"].isin([8, 9])]
    fit = model_of(DATA[DATA["time"] <= 7]).fit(threads=1)
    found = found.loc[7]
    assert found.index.tolist() == ahead.index.tolist()
    assert found["horizon"].tolist() == (ahead["time"] - 7).tolist()
    assert_predicts_alike(found, fit.predict(ahead, draws=4000))
    fitted = fit.predict(ahead, quantity="predictor", draws=4000)
    eta = fitted[["mean"]].to_numpy() + fitted[["sd"]].to_numpy() * stats.norm.ppf(
        np.linspace(0, 1, 2001)[1::2]
    )
    means = ahead[["exposure"]].to_numpy() * np.exp(eta)
    logs = np.log(stats.poisson.pmf(ahead[["cases"]].to_numpy(), means).mean(axis=1))
    assert_close(found["log_score"].mean(), logs.mean(), atol=0.03)


def test_a_backtest_takes_any_formula_with_a_time(problem):
    model = build_model(problem, held=False)
    if problem.time is None:
        with pytest.raises(hymik.InputError, match="runs along time"):
            model.backtest()
        return
    data = problem.data
    found = pickle.loads(pickle.dumps(model)).backtest(1, 2005, draws=3000).loc[2005].dropna()
    fit = build_model(problem.but(data=data[data["time"] <= 2005]), held=False).fit()
    assert_predicts_alike(found, fit.predict(data.loc[found.index], draws=4000))


def test_a_record_value_takes_the_end_bin():
    data = TABLE.assign(tmin=TABLE["tmin"].mask(TABLE["time"] == 2006, 40))
    model = build_model(example(rw1("tmin", bins=4), iid("area", by="time"), data=data))
    with pytest.warns(hymik.InputWarning, match="nearest bin"):
        assert model.backtest(draws=20)["mean"].notna().all()


def test_random_folds_are_even_and_the_same_in_other_processes():
    model = build_model(USUAL, held=False)
    found = model.cross_validate(3, draws=50, threads=1)
    assert np.ptp(found.dropna()["fold"].value_counts()) <= 1
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert model.cross_validate(3, draws=50, executor=pool).equals(found)
        assert model.backtest(draws=50, executor=pool).equals(model.backtest(draws=50, threads=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.cross_validate("regoin"), "no column 'regoin'"),
        (lambda model: model.cross_validate(1), "at least 2"),
        (lambda model: model.cross_validate(5000), "more than the .* responses"),
        (lambda model: model.cross_validate(None), "at least two folds"),
        (lambda model: model.cross_validate(3, executor="dask"), "executor takes"),
        (lambda model: model.backtest(0), "horizon must be"),
        (lambda model: model.backtest(2, 5), "too few for 5 origins"),
        (lambda model: model.backtest(1, [1990]), "1990, outside the model's times"),
        (lambda model: model.backtest(1, [2006]), "No row lies within 1 step"),
        (lambda model: model.backtest(1, [2001]), "In the fit up to 2001"),
    ],
)
def test_bad_folds_are_refused(call, message):
    with pytest.raises(hymik.InputError, match=message):
        call(build_model(USUAL))


def test_a_fold_must_be_able_to_tell_its_slopes_without_its_responses():
    with pytest.raises(hymik.InputError, match=r"In the fold 'f'.*only one value"):
        build_model(example("sex")).cross_validate("sex")
    data = pd.DataFrame({"y": [1, 4, 2, 8, 5, 7]})
    with pytest.raises(hymik.InputError, match="from the response 'y'"):
        hymik.Model.from_formula("y ~ I(y > 3)", data).cross_validate(2)
