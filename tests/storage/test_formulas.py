"""Covariates and offsets are Python, and a file's run only if they are harmless or trusted."""

import pickle

import pytest

import hymik
from hymik._storage.formulas import is_harmless
from storage.comparing import assert_same, reloaded, rewrite

CODE = "print('ran') or np.log(x)"
CHANGES = {
    "covariates": lambda d, m: d["model"].update(covariates=f"I({CODE})"),
    "offset": lambda d, m: d["model"]["formula"].update(offsets=[CODE]),
}


def fit_with(terms, data, graph):
    model = hymik.Model.from_formula(f"cases ~ {terms} + icar(area)", data, graph)
    return model.fit(integration="mode")


@pytest.mark.parametrize("part", CHANGES)
def test_unknown_code_stays_unrun_through_saving_and_pickling(data, graph, path, part, capsys):
    fit = fit_with("np.log(x) + offset(log(exposure))", data, graph)
    fit.save(path)
    rewrite(path, CHANGES[part])
    first = hymik.load(path)
    for loaded in (first, reloaded(first, path), pickle.loads(pickle.dumps(first))):
        assert_same(loaded.risk, fit.risk)
        assert_same(loaded.sample(2, seed=1).risk, fit.sample(2, seed=1).risk)
        assert CODE in repr(loaded)
        with pytest.raises(hymik.InputError, match="trust_formula=True"):
            loaded.predict(data)
    first.report(path.with_suffix(".html"))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("terms", ["np.arctan(x)", "offset(np.arctan(x))"])
def test_trusted_code_predicts(data, graph, path, terms):
    fit = fit_with(terms, data, graph)
    for loaded in (reloaded(fit, path, trust_formula=True), pickle.loads(pickle.dumps(fit))):
        assert_same(loaded.predict(data, draws=5), fit.predict(data, draws=5))


@pytest.mark.parametrize(
    ("formula", "harmless"),
    [
        ("x * sex + I(x**2) + {x / 10} + (x + sex)**2", True),
        ("np.log(`pay (EUR)` + 1) + `pay (EUR)`:bs(x, df=4)", True),
        ("C(sex, contr.treatment('m')) + C(sex, levels=['f', 'm']) + C(day.dt.month)", True),
        ("print(x)", False),
        ("x + {print(1)}", False),
        ("np.load('file')", False),
        ("C(x, print)", False),
        ("I(x.to_csv('file'))", False),
        ("I(x.__class__)", False),
        ("I([y for y in x])", False),
        ("log(x)(1)", False),
        ("I(f'{print(1)}')", False),
        ("I('`' + print(1) + '`')", False),
        ("I(x + 9**9**9)", False),
        ("I(x", False),
    ],
)
def test_the_allow_list(formula, harmless):
    assert is_harmless(formula, ["x", "sex", "day", "pay (EUR)"]) is harmless
