"""At fixed hyperparameters, every kind of formula equals the dense calculation by every method."""

from functools import lru_cache

import pytest

import hymik
from support.formulas.cases import CASES, label
from support.formulas.dense import DenseFormula
from support.formulas.fitting import assert_fit_matches, assert_responses_match, build_model

# The module's scope makes pytest run all tests of one problem together.
pytestmark = pytest.mark.parametrize("problem", CASES, ids=label, scope="module")


@lru_cache(maxsize=1)
def prepared(problem):
    return build_model(problem), DenseFormula(problem)


@pytest.mark.parametrize("mean_correction", [False, True])
def test_fit_equals_dense(problem, mean_correction):
    model, dense = prepared(problem)
    fit = model.fit(mean_correction=mean_correction)
    assert_fit_matches(fit, dense, mean_correction)
    assert_responses_match(fit, dense, mean_correction)
    assert list(fit.hyperparameters.index) == problem.hyperparameters


def test_each_split_equals_dense(problem, split):
    model, dense = prepared(problem)
    assert_fit_matches(model.fit(method="hymik", split=split), dense)


def refuses(method, term):
    if method == "joint":
        is_plain = len(term.factors) == 2 and not term.shape_hyperparameters
        return len(term.calls) > 1 and not is_plain
    return method != "kriging" and term.option("shared")


@pytest.mark.parametrize("method", ["kriging", "mixed", "pseudoinverse", "joint"])
def test_method_equals_dense_or_names_the_term(problem, method):
    model, dense = prepared(problem)
    if refused := [term for term in problem.terms if refuses(method, term)]:
        factors = [rf"{call.kind}\({call.column}\b[^:]*" for call in refused[0].calls]
        with pytest.raises(hymik.InputError, match=f"{':'.join(factors)}.*method='hymik'"):
            model.fit(method=method)
    else:
        # For "joint", a product is its projection plus noise of variance 1/κ. The marginal
        # likelihood gains half the cells' squared scores times that, and a poor model's are large.
        tolerance = 1e-4 if method == "joint" else 1e-6
        assert_fit_matches(model.fit(method=method, kappa=1e8), dense, tolerance=tolerance)
