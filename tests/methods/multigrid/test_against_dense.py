"""At fixed hyperparameters, the multigrid's answers against the dense calculation."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hymik
from hymik._methods.multigrid import variances
from hymik._methods.multigrid.splines import Gaps
from support.formulas.dense import DenseFormula
from support.formulas.fitting import build_model
from support.formulas.tables import FAMILIES, example, table
from support.formulas.terms import (
    Call,
    Term,
    Trend,
    ar1,
    ar2,
    bym,
    bym2,
    icar,
    iid,
    leroux,
    rw1,
    rw2,
)
from support.maps import ARCHIPELAGO, WITH_PAIR, Map
from support.tolerance import assert_close

LONG = table(WITH_PAIR, 44, missing=0.06, seed=3)
ISLANDS = table(ARCHIPELAGO, 26, missing=0.06, seed=4)
# The island iona and the year 2004 have no rows.
GAPS = {
    "data": ISLANDS[(ISLANDS["area"] != "iona") & (ISLANDS["time"] != 2004)],
    "area_map": ARCHIPELAGO,
}
TYPE_IV = rw1("time"), icar("area"), rw1("time") * icar("area")


def long(*parts, **options):
    return example(*parts, **({"data": LONG, "area_map": WITH_PAIR} | options))


CASES = [
    long(rw1("time"), icar("area"), iid("time") * iid("area")),
    long(rw2("time"), bym2("area"), rw2("time") * iid("area")),
    long(ar1("time"), leroux("area"), iid("time") * icar("area"), **GAPS),
    long(*TYPE_IV, "x", "sex", **GAPS),
    long(icar("area") * rw1("time"), scale=False),
    long(rw2("time"), bym("area"), rw2("time") * icar("area"), Trend("time")),
    long(rw2("time"), icar("area"), rw2("time") * icar("area"), constraints="sc", **GAPS),
    long(ar2("time") * leroux("area"), "tmin", **GAPS),
    long(ar1("time", centre=True) * leroux("area"), iid("time"), rw1("time", name="walk")),
    long(ar1("time") * bym2("area"), icar("province", graph="provinces"), **GAPS),
    long(rw2("time") * bym2("area")),
    long(
        *TYPE_IV,
        rw1("time", period=5, name="season"),
        rw2("tmin", bins=6),
        rw1("age"),
        "w" * icar("area"),
    ),
    long(rw1("time", by="sex") * icar("area"), rw1("time", by="sex"), "sex"),
    long(rw1("time") * icar("area"), iid("time", name="noise") * iid("area")),
    *(long(*TYPE_IV, "x", family=family) for family in FAMILIES[1:]),
]


def assert_matches(problem, finish):
    dense = DenseFormula(problem, factored=False)
    fit = build_model(problem).fit(solver="multigrid")
    facts = fit.diagnostics
    assert (facts["solver"], facts["shortcut"], fit.converged) == ("multigrid", finish, True)
    tables = {"fixed": fit.fixed.reindex(dense.indexes["fixed"].get_level_values(0))}
    for name, ours in (tables | {"predictor": fit.predictor} | dict(fit.effects)).items():
        mean, sd = dense.moments(name, True)
        known = sd > 1e-6
        assert_close((ours["mean"].to_numpy() - mean)[known] / sd[known], 0, atol=0.02, what=name)
        errors = ours["sd"].to_numpy()[known] / sd[known] - 1
        if name in dense.effects:  # these have no fixed bound, but must be within the stated error
            assert np.abs(errors).max() < 0.005 + 4 * facts["errors"]["effect_sd_worst"] < 0.1, name
        else:
            assert_close(errors, 0, atol=0.02, what=f"the sds of {name}")
            assert np.sqrt(np.mean(errors**2)) < 0.005, name
    allowed = 1e-4 * len(problem.data) + 3 * facts["errors"]["log_marginal_likelihood"]
    assert_close(
        fit.log_marginal_likelihood, dense.next_terms.log_marginal_likelihood, atol=allowed, rtol=0
    )
    return fit


@pytest.mark.parametrize("problem", CASES, ids=lambda each: f"{each.formula}, {each.family}")
def test_each_kind_of_model(problem, finish):
    assert_matches(problem, finish)


@pytest.mark.parametrize("finish", ["windows"], indirect=True)
def test_the_constraints_hold(finish):
    problem = long(rw2("time"), icar("area"), rw2("time") * icar("area"), constraints="sc")
    fit = assert_matches(problem, finish)
    for values in (fit.effects["time_area"]["mean"], fit.sample(3, seed=0).effects["time_area"][2]):
        grid = values.unstack("area")
        assert_close(np.vander(np.arange(len(grid)), 2).T @ grid, 0, atol=1e-8)
        for part in (["oak", "birch", "yew"], ["tay", "spey"]):
            assert_close(grid[part].sum(axis=1), 0, atol=1e-8)


@pytest.mark.parametrize("finish", ["windows"], indirect=True)
def test_poor_windows_are_refined(finish, monkeypatch):
    monkeypatch.setitem(variances.GAPS, 1, (Gaps(100, 100), variances.GAPS[1][-1]))
    problem = long(rw1("time") * icar("area"))
    assert assert_matches(problem, finish).diagnostics["windows"] > 1 + 44 / variances.LENGTH


@pytest.mark.parametrize("finish", ["windows"], indirect=True)
def test_windows_that_stay_poor_are_reported(finish, monkeypatch):
    monkeypatch.setitem(variances.GAPS, 1, (Gaps(100, 100), Gaps(100, 100)))
    monkeypatch.setattr(variances, "LENGTH", 1)
    with pytest.warns(hymik.ConvergenceWarning, match="multigrid's .* has an error of"):
        fit = build_model(long(rw1("time") * icar("area"), held={"tau_time_area": 3.0})).fit(
            solver="multigrid"
        )
    assert not fit.converged


@st.composite
def problems(draw):
    areas = tuple(draw(st.permutations("abcde")))
    pairs = [(a, b) for i, a in enumerate(areas[:-1]) for b in areas[:i]]
    area_map = Map(areas, tuple(sorted(draw(st.sets(st.sampled_from(pairs), min_size=1)))))
    seed = draw(st.integers(0, 2**16))
    data = table(area_map, draw(st.integers(8, 34)), missing=0.1, seed=seed)
    in_time = st.sampled_from(["rw1", "rw2", "ar1", "ar2", "iid"]).map(
        lambda k: Call(k, "time", {})
    )
    in_space = st.sampled_from(["icar", "leroux", "bym2", "iid"]).map(lambda k: Call(k, "area", {}))
    parts = [Term((draw(in_time), draw(in_space)))]
    parts += [Term((draw(each),)) for each in (in_time, in_space) if draw(st.booleans())]
    parts += draw(st.lists(st.sampled_from(["x", "sex", "tmin"]), max_size=2, unique=True))
    options = {
        "family": draw(st.sampled_from(FAMILIES)),
        "constraints": draw(st.sampled_from(["gc", "sc"])),
    }
    return example(*parts, data=data, area_map=area_map, seed=seed, **options)


@pytest.mark.parametrize("finish", ["windows"], indirect=True)
def test_random_models_on_maps_with_islands(finish):
    @settings(max_examples=20, phases=[Phase.generate])
    @given(problems())
    def check(problem):
        assert_matches(problem, finish)

    check()
