"""A mistake in a formula gets an error that quotes the term and names the remedy."""

import re
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import hymik
from hymik._base import memory
from support.formulas.tables import TABLE
from support.maps import lattice

TYPOS = {
    "bmy2(area)": "Did you mean bym2?",
    "ICAR(area)": "Did you mean icar?",
    "sqr(w)": "Did you mean sqrt",
    "wiggle(x)": "The structures are iid, rw1",
    "rw1(month, cylic=True)": "Did you mean cyclic=?",
    "iid(area, center=True)": "Did you mean centre=?",
    "ar1(month, cyclic=True)": "It takes bins",
    "rw1(month, cyclic=yes)": "True or False",
    "rw1(tmin, bins=1)": "at least 2",
    "rw1(time, area)": "write a product",
    "rw1(time) icar(area)": "Join terms with +",
    "lag(tmin, 3)": "Its options are lags",
    "lag(tmin)": "lags=6",
    "generic(age)": "Add structure=name",
}
HABITS_FROM_R = {
    "f(area, model='besag')": "as in icar(area)",
    "besag(area)": "Write icar(area)",
    "s(tmin)": "rw2(x, bins=20)",
    "factor(age)": "Write C(x)",
    "(1 | area)": "iid(group)",
    ".": "Name each",
    "rw1(time)*icar(area)": "write each out",
}
COLUMNS = {
    "rw1(tiem)": "Did you mean 'time'?",
    "icar(county)": "Choose from 'area'",
    "icar(area, by=sexe)": "Did you mean 'sex'",
    "icar(area, shared=sexe)": "Did you mean 'sex'",
    "decad:icar(area)": "Did you mean 'decade'",
    "lag(tmn, lags=2)": "Did you mean 'tmin'",
    "offset(log(expectd))": "Did you mean 'expected'",
    "offset(sex)": "Make it numeric",
    "sex:icar(area)": "use by=",
    "rw2(x)": "add bins=20",
    "rw2(tmin)": "add bins=20",
    "rw1(group)": "ordered categorical",
    "icar(province)": "add the areas to the graph",
    "icar(area, graph='regions')": "structures={'regions': ...}",
    "generic(age, structure='ring')": "Give a row for each level",
    "icar(area, by=area)": "a column of its own",
    "icar(area, shared=x)": "use by=",
    "lag(x, lags=1)": "series=",
    "lag(cases, lags=2)": "add a column that holds them",
    "cases": "Remove it",
}
MISTAKES = TYPOS | HABITS_FROM_R | COLUMNS


@contextmanager
def refused(*parts):
    with pytest.raises(hymik.InputError, match=".*".join(map(re.escape, parts))):
        yield


@pytest.mark.parametrize("term", MISTAKES)
def test_the_error_quotes_the_term_and_the_remedy(build, term):
    with refused(f"In the term {term}: ", MISTAKES[term]):
        build(f"w + iid(band) + {term} + iid(ages)")


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("case ~ x", "Did you mean 'cases'"),
        ("cases / expected ~ x", "needs one column"),
        ("cases ~ tmn + icar(area)", "Did you mean 'tmin'"),
        ("cases ~ log(tmn) + icar(area)", "Did you mean 'tmin'"),
        ("cases ~ I(x^2)", "x**2"),
        ("cases ~ icar(area", "closing )"),
        ("cases ~ icar(area) +", "empty term"),
        ("cases ~ icar(area) - 1", "Leave out"),
        ("cases ~ x - icar(area)", "Leave it out"),
    ],
)
def test_mistakes_outside_the_calls(build, formula, remedy):
    with refused(remedy):
        build(formula)


def test_what_a_term_needs_is_asked_for(build):
    with refused("icar(area)", "Give a graph"):
        build("icar(area)", area_map=None)
    with refused("lag(tmin, lags=1)", "time="):
        build("lag(tmin, lags=1)", time=None)


@pytest.mark.parametrize(
    "term",
    [
        "rw1(print('ran'))",
        "rw2(tmin, bins=print('ran'))",
        "rw2(tmin, bins=10 * 2)",
        "icar(area, by=print('ran'))",
        "lag(tmin, lags=2, knots=[print('ran')])",
        "print('ran'):icar(area)",
        "trend(print('ran'))",
    ],
)
def test_code_in_a_term_is_not_run(build, term, capsys):
    with refused(term, "never evaluated", "beforehand"):
        build(term)
    assert not capsys.readouterr().out


def test_a_clash_of_names_offers_a_term_that_works(build):
    with refused("iid(area)", "icar(area)", "iid(area, name='other')"):
        build("icar(area) + iid(area)")
    fit = build("icar(area) + iid(area, name='other')").fit(integration="mode")
    assert list(fit.effects) == ["area", "other"]
    with refused("name='fixed'", "the model itself"):
        build("rw1(time, name=fixed)")
    with refused("bym(area)", "'tau_area_iid'", "name="):
        build("bym(area) + iid(age, name=area_iid)")


@pytest.mark.parametrize(
    ("term", "changes", "remedy"),
    [
        ("iid(group)", {"group": "a"}, "Check that column"),
        ("rw2(age)", {"age": TABLE["age"] % 2}, "simpler structure"),
        ("rw1(x, bins=5)", {"x": 1.0}, "Remove the term"),
        ("x:icar(area)", {"x": 0.0}, "Remove it"),
        ("icar(area, shared=sex)", {"sex": "f"}, "Choose another column"),
        ("rw2(time, by=sex)", {"cases": TABLE["cases"].mask(TABLE["sex"] == "m")}, "Use rw1"),
        ("rw2(time):icar(area)", {"cases": TABLE["cases"].mask(TABLE["area"] == "oak")}, "'sc'"),
    ],
)
def test_a_term_that_the_data_cannot_identify(build, term, changes, remedy):
    with refused(f"In the term {term}: ", remedy):
        build(f"iid(band) + {term}", TABLE.assign(**changes))


@pytest.mark.parametrize("family", ["hurdle_poisson", "hurdle_negative_binomial"])
def test_a_hurdle_needs_a_positive_count(build, family):
    with refused("Every response is zero", "without a hurdle"):
        build("icar(area)", TABLE.assign(cases=0), family=family)


@pytest.mark.parametrize(
    "term",
    [
        "rw1(time):icar(area):rw1(day)",
        "rw1(time):icar(area):rw1(age)",
        "rw1(time):icar(area)",
        "ar1(time):leroux(area)",
    ],
)
def test_a_product_too_large_for_memory(build, term, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 0.3e9)
    area_map, rows = lattice(30, 30), np.arange(3600)
    steps = {"time": rows % 200, "age": rows % 19, "day": rows % 365}
    data = pd.DataFrame({"area": np.resize(area_map.areas, 3600), "cases": rows % 7, **steps})
    with refused(f"he term {term}", "drop one of its factors"):
        build(f"icar(area) + {term}", data, area_map, exposure=None).fit()


@pytest.mark.parametrize(
    ("method", "term"),
    [
        ("joint", "ar1(time):leroux(area)"),
        ("joint", "rw1(time):icar(area):rw1(age)"),
        ("mixed", "icar(area, shared=sex)"),
        ("pseudoinverse", "icar(area, shared=sex)"),
    ],
)
def test_a_method_names_the_term_that_it_cannot_take(build, method, term):
    with refused(f"method={method!r} cannot take the term {term}", "method='hymik'"):
        build(f"rw1(time) + {term}").fit(method=method)


@pytest.mark.parametrize(
    ("term", "said"),
    [
        ("icar(area, by=decade)", r"decade:icar\("),
        ("bym2(area, centre=True)", "changes nothing"),
        ("offset(people)", "as exposure="),
        ("offset(log(expected))", "counted twice"),
    ],
)
def test_a_likely_slip_draws_a_notice(build, term, said):
    data = TABLE[TABLE["expected"] > 0].assign(people=5000)
    with pytest.warns(hymik.InputWarning, match=said):
        build(term, data)
