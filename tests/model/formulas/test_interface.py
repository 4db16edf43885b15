"""What a formula's model is called, how it prints, and which route it takes."""

import re

import pytest

import hymik
from support.formulas.cases import CASES, label
from support.formulas.fitting import build_model
from support.formulas.tables import TABLE, table
from support.maps import CONNECTED
from support.tolerance import assert_close

AREAS, TIMES = len(CONNECTED.areas), 6
FULL = table(CONNECTED, TIMES, missing=0)


def route(model, **options):
    return model.fit(integration="mode", **options).diagnostics


@pytest.mark.parametrize("product", ["rw1(time):icar(area)", "icar(area):rw1(time)"])
def test_type_iv_takes_the_keyword_models_route(build, product, split):
    model = build(f"rw1(time) + icar(area) + {product}", FULL, CONNECTED)
    graph = hymik.Graph.from_edges(list(CONNECTED.edges), areas=list(CONNECTED.areas))
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "expected"}
    ours, theirs = model.fit(split=split), hymik.Model(FULL, graph, **columns).fit(split=split)
    for fact in ("split", "variables", "constraints_kriged", "flops", "factorisations"):
        assert ours.diagnostics[fact] == theirs.diagnostics[fact]
    left = TIMES if split == "per_area" else AREAS
    assert ours.diagnostics["constraints_kriged"] == 2 + left - 1
    assert_close(ours.risk, theirs.risk)
    assert_close(ours.hyperparameters, theirs.hyperparameters)


@pytest.mark.parametrize(
    ("product", "split", "built_in"),
    [
        ("rw1(time):leroux(area)", "per_area", AREAS),
        ("iid(area):rw2(time)", "per_area", AREAS),
        ("rw1(month, cyclic=True, by=area)", "per_area", AREAS),
        ("ar2(time):icar(area)", "per_time", TIMES),
        ("bym2(area):ar1(time)", "per_time", TIMES),
        ("generic(month, structure=ring):ar1(time)", "per_time", TIMES),
    ],
)
def test_an_intrinsic_factors_constraints_are_built_in(build, product, split, built_in):
    model = build(product, FULL, CONNECTED)
    ours, kriged = route(model, split=split), route(model, method="kriging")
    assert ours["constraints_kriged"] == 0
    assert kriged["constraints_kriged"] == built_in == kriged["variables"] - ours["variables"]


def test_each_of_several_products_builds_a_family_in(build):
    products = ["rw1(time):icar(area)", "rw1(age):icar(area)", "rw1(time):rw1(age)"]
    model = build(" + ".join(products), FULL, CONNECTED)
    # Of a levels by b, the a + b − 1 constraints leave a − 1 or b − 1.
    sizes = [(TIMES, AREAS), (4, AREAS), (TIMES, 4)]
    assert route(model, method="kriging")["constraints_kriged"] == sum(map(sum, sizes)) - 3
    assert route(model)["constraints_kriged"] <= sum(map(max, sizes)) - 3


@pytest.mark.parametrize(
    ("term", "name", "index", "own"),
    [
        ("bym2(area)", "area", ["area"], ["phi_area"]),
        ("leroux(area):ar1(time)", "area_time", ["area", "time"], ["lambda_{}", "rho_{}"]),
        ("ar2(time, name=course)", "course", ["time"], ["pacf1_course", "pacf2_course"]),
        ("icar(area, by=time)", "area_time", ["area", "time"], []),
        ("rw1(time, by=sex):icar(area)", "time_area_sex", ["time", "area", "sex"], []),
        ("decade:icar(area)", "decade_area", ["area"], []),
        ("icar(area, shared=group)", "area", ["area"], ["loading_area[b]", "loading_area[c]"]),
    ],
)
def test_names(build, term, name, index, own):
    fit = build(term).fit(integration="mode")
    assert list(fit.effects) == [name]
    assert list(fit.effects[name].index.names) == index
    assert list(fit.hyperparameters.index) == [f"tau_{name}", *(each.format(name) for each in own)]
    assert list(fit.fixed.index) == ["intercept"]


@pytest.mark.parametrize("problem", CASES, ids=label)
def test_the_formula_gives_the_same_model_again(problem):
    model = build_model(problem)
    again = build_model(problem, formula=model.formula)
    assert again._study.chosen.formula == model._study.chosen.formula
    assert repr(again) == repr(model)


def test_odd_names_survive_the_formula(build):
    names = {"cases": "all cases", "age": "age (years)", "sex": "class", "x": "pm2.5"}
    formula = "`all cases` ~ pm2.5 + `pm2.5`:rw1(`age (years)`, by=`class`)"
    model = build(formula, TABLE.rename(columns=names))
    again = build(model.formula, TABLE.rename(columns=names))
    assert_close(again.fit().predictor, build("x + x:rw1(age, by=sex)").fit().predictor)


@pytest.mark.parametrize(
    ("terms", "name", "words"),
    [
        ("rw1(time)", "time", "sums to zero over time"),
        ("ar1(time)", "time", "none"),
        (
            "ar1(age, centre=True, by=sex)",
            "age_sex",
            "sums to zero over all its levels for each sex",
        ),
        ("bym2(area)", "area", "its structured part sums to zero over area"),
        ("generic(month, structure=ring)", "month", "sums to zero over month"),
        (
            "icar(area):rw1(time)",
            "area_time",
            "sums to zero over time for each area; sums to zero over area for each time",
        ),
        (
            "decade + rw2(time)",
            "time",
            "sums to zero over time; leaves 1 linear trend to the fixed effects or to another term",
        ),
    ],
)
def test_printing_lists_the_constraints_in_words(build, terms, name, words):
    listed = re.search(r"Constraints(.*)Priors", str(build(terms, FULL, CONNECTED)), re.DOTALL)
    assert " ".join(listed[1].split()) == f"{name} {words}"


def test_a_loading_has_a_unit_normal_prior_around_one(build):
    assert "Normal(mean=1.0, precision=1.0)" in str(build("icar(area, shared=sex)"))


def test_rows_without_their_history_stay_in_the_tables(build):
    with pytest.warns(hymik.InputWarning, match="left out of the likelihood"):
        fit = build("lag(tmin, lags=2) + iid(area)", FULL, CONNECTED).fit()
    assert fit.predictor.index.equals(FULL.index)
    assert fit.predictor["mean"].isna().equals(FULL["time"] < 2003)
