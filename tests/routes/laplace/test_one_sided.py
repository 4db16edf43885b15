"""Fixed effects that the data bound on one side only, against quadrature."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.optimize import linprog

import hymik
from hymik._routes.laplace import one_sided
from hymik.priors import Fixed, Normal
from support.formulas.fitting import graph_of
from support.maps import lattice
from support.tolerance import assert_close

PRIORS = {"intercept": Normal(0, 0.001)}
QUANTILES = ["q025", "q500", "q975"]


def ages(empty, times=4, **options):
    graph, rng = graph_of(lattice(3, 3)), np.random.default_rng(0)
    levels = [graph.areas, range(times), ["a", "b", "c"]]
    data = pd.MultiIndex.from_product(levels, names=["area", "time", "age"]).to_frame(index=False)
    data["cases"] = rng.poisson(6, len(data)) * ~data["age"].isin(empty)
    roles = {"response": "cases", "area": "area", "time": "time", "exposure": "n"}
    return hymik.Model(data.assign(n=5.0), graph, **roles, covariates="age", **options), data


def noticed(model, match, **options):
    with pytest.warns(hymik.InputWarning, match=match) as caught:
        fit = model.fit(**options)
    assert len(caught) == 1
    assert fit.converged
    return fit


def summary(values, weights):
    values, level = np.unique(values, return_inverse=True)
    weights = np.bincount(level, weights)
    mean, below = weights @ values, np.cumsum(weights) - weights / 2
    sd = np.sqrt(weights @ (values - mean) ** 2)
    return np.array([mean, sd, *np.interp([0.025, 0.5, 0.975], below, values)])


def regression(data, family):
    """A term with no variance to speak of leaves two coefficients, which a grid can integrate."""
    priors = PRIORS | {"tau_g": Fixed(1e8)}
    data = data.assign(g=np.arange(len(data)))
    return hymik.Model.from_formula("y ~ x + iid(g)", data, family=family, priors=priors)


def brute_force(data, family, intercepts, slopes):
    a, b = (each.ravel() for each in np.meshgrid(intercepts, slopes))
    logs = stats.norm.logpdf([a, b], 0, 1000**0.5).sum(axis=0)
    for (x, y), count in data.value_counts(["x", "y"]).items():
        eta = a + b * x
        own = special.log_expit((2 * y - 1) * eta)
        if family == "poisson":
            own = y * eta - np.exp(np.minimum(eta, 50)) - special.gammaln(y + 1)
        logs += count * own
    area = (intercepts[1] - intercepts[0]) * (slopes[1] - slopes[0])
    return a, b, logs, special.logsumexp(logs) + np.log(area)


@pytest.mark.parametrize(
    ("family", "others", "limit"),
    [("poisson", [2, 3, 4], 0), ("binomial", [0, 1, 1], 0), ("binomial", [0, 1, 0], 1)],
)
def test_a_group_at_its_limit_matches_quadrature(family, others, limit):
    data = pd.DataFrame({"x": [0] * 60 + [1] * 30, "y": others * 20 + [limit] * 30})
    fit = noticed(regression(data, family), "where 'x' is 1, so the data bound the slope 'x'")
    side = 2 * limit - 1
    grids = np.linspace(-2.5, 2.5, 301), np.sort(side * np.linspace(-3, 160, 1500))
    a, b, logs, evidence = brute_force(data, family, *grids)
    weights = special.softmax(logs)
    for values, name in ((a, "intercept"), (b, "x")):
        expected = summary(values, weights)
        assert_close(fit.fixed.loc[name], expected, atol=0.06 * expected[1], rtol=0, what=name)
    assert_close(fit.log_marginal_likelihood, evidence, atol=0.02, rtol=0)
    mean = np.exp(np.minimum(a + b, 50)) if family == "poisson" else special.expit(a + b)
    expected, ours = summary(np.abs(mean - limit), weights), fit.fitted.iloc[-1]
    assert_close([abs(ours["mean"] - limit), ours["sd"]], expected[:2], atol=0, rtol=0.1)

    waic = 0
    for (x, y), count in data.value_counts(["x", "y"]).items():
        eta = np.minimum(a + b * x, 50)
        own = special.log_expit((2 * y - 1) * eta)
        if family == "poisson":
            own = stats.poisson.logpmf(y, np.exp(eta))
        waic += 2 * count * (weights @ (own - weights @ own) ** 2 - np.log(weights @ np.exp(own)))
    assert_close(fit.criteria["waic"], waic, atol=0.05, rtol=0)


def test_complete_separation_by_a_number_matches_quadrature():
    x = np.linspace(-1, 2, 25)
    data = pd.DataFrame({"x": x, "y": 1 * (x > 0.3)})
    fit = noticed(regression(data, "binomial"), "predict the response of 25 rows perfectly")
    grids = np.linspace(-80, 15, 400), np.linspace(0, 160, 400)
    a, b, logs, evidence = brute_force(data, "binomial", *grids)
    weights = special.softmax(logs)
    for values, name in ((a, "intercept"), (b, "x")):
        expected = summary(values, weights)
        assert_close(fit.fixed.loc[name], expected, atol=0.05 * expected[1], rtol=0, what=name)
    expected = [weights @ special.expit(a + b * each) for each in x]
    assert_close(fit.fitted["mean"], expected, atol=0.003, rtol=0)
    assert_close(fit.log_marginal_likelihood, evidence, atol=0.02, rtol=0)


@pytest.mark.parametrize("empty", [["c"], ["a"], ["a", "c"]], ids="".join)
def test_any_category_may_be_the_empty_one(empty):
    """The slopes' posterior is the prior, cut off where such a group would expect about a case."""
    model, data = ages(empty)
    fit = noticed(model, f"no case where 'age' is {', '.join(map(repr, empty))}")
    loose = data["age"].isin(empty)
    totals = fit.fitted["mean"].groupby(data["age"]).sum()
    assert totals[empty].between(0.01, 0.1).all()
    assert_close(totals["b"], data["cases"][data["age"] == "b"].sum(), rtol=0.005)
    assert (fit.fitted["sd"][loose] < 0.02).all()
    assert fit.predictor["q975"][loose].between(-9, -5).all()
    assert abs(fit.criteria["waic"] - fit.criteria["dic"]) < 2
    assert fit.pit.between(0, 1).all()

    draws = fit.sample(2000, seed=0)
    for name in ("fixed", "predictor"):
        table, drawn = getattr(fit, name), getattr(draws, name)
        assert_close((drawn.mean(axis=1) - table["mean"]) / table["sd"], 0, atol=0.1, what=name)
        assert_close(drawn.std(axis=1), table["sd"], rtol=0.1, what=name)
    assert_close(draws.spatial.sum(), 0, atol=1e-8)


@pytest.mark.parametrize("family", ["negative_binomial", "zero_inflated_poisson"])
def test_other_families_and_a_saved_fit(family, tmp_path):
    model, data = ages(["c"], family=family)
    fit = noticed(model, "no case where 'age' is 'c'")
    assert 0.01 < fit.fitted["mean"][data["age"] == "c"].sum() < 0.1
    assert fit.ratios().iloc[1]["mean"] < 0.001
    fit.save(tmp_path / "fit.hymik")
    loaded = hymik.load(tmp_path / "fit.hymik")
    for name in ("fixed", "risk", "fitted", "criteria"):
        assert_close(getattr(loaded, name), getattr(fit, name), atol=1e-9, rtol=1e-9, what=name)


def test_the_solvers_agree():
    held = {f"tau_{name}": Fixed(20) for name in ("temporal", "spatial", "interaction")}
    model = ages(["c"], times=40, priors=held)[0]
    ours, theirs = (
        noticed(model, "'c'", solver=each).predictor for each in ("multigrid", "direct")
    )
    assert_close((ours - theirs).div(theirs["sd"], axis=0), 0, atol=0.05)


def test_the_plain_approximation_keeps_its_normal_and_has_the_notice():
    slope = noticed(ages(["c"])[0], "'c'", mean_correction=False).fixed.iloc[2]
    assert_close(slope["q500"], slope["mean"])


def test_only_the_empty_months_are_named():
    data = pd.DataFrame({"g": range(48), "month": np.arange(48) % 12})
    data["y"] = (3 + data["g"] % 5) * ~data["month"].isin([1, 7])
    model = hymik.Model.from_formula("y ~ C(month) + iid(g)", data)
    noticed(model, r"is 1, 7, .* slopes 'C\(month\)\[T.1\]', 'C\(month\)\[T.7\]' on one side")


def test_a_flat_prior_is_refused():
    with pytest.raises(hymik.InputError, match="under its flat prior it has no posterior"):
        ages(["c"], priors=PRIORS | {"slopes": Normal(0, 0)})[0].fit()


def test_a_firm_prior_needs_no_notice():
    data = pd.DataFrame({"x": [0, 1] * 20, "y": [3, 0] * 20, "g": [0, 0, 1, 1] * 10})
    with warnings.catch_warnings(action="error"):
        hymik.Model.from_formula("y ~ x + iid(g)", data, priors={"x": Normal(0, 1)}).fit()


@pytest.mark.parametrize("seed", range(30))
def test_the_loose_rows_are_those_that_a_linear_programme_finds(seed):
    rng, rows = np.random.default_rng(seed), 12
    x = np.column_stack([rng.normal(size=rows).round(1), rng.random(rows) < 0.3]).astype(float)
    x[:2, 1] = 0, 1
    y = np.r_[0, 1, rng.random(rows - 2) < special.expit(x[2:] @ [3, 1])].astype(int)
    data = pd.DataFrame({"u": x[:, 0], "w": x[:, 1], "y": y, "g": range(rows)})
    with warnings.catch_warnings(action="ignore"):
        model = hymik.Model.from_formula("y ~ u + w + iid(g)", data, family="binomial")
    moves = (2 * y - 1)[:, None] * np.column_stack([np.ones(rows), x])
    # Each row gains up to one, and none may lose.
    limits = [(None, None)] * 3 + [(0, 1)] * rows
    costs, matrix = np.r_[0, 0, 0, -np.ones(rows)], np.hstack([-moves, np.eye(rows)])
    expected = np.flatnonzero(linprog(costs, matrix, np.zeros(rows), bounds=limits).x[3:] > 0.5)
    found = one_sided.find(model._study.problem)
    assert ([] if found is None else found.rows.tolist()) == expected.tolist()
