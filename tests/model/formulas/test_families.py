"""Every family equals the dense calculation, under formulas of several kinds."""

import pytest

from support.formulas.cases import GAPS, TYPE_IV
from support.formulas.dense import DenseFormula
from support.formulas.fitting import assert_matches_dense, build_model
from support.formulas.tables import FAMILIES, TABLE, example
from support.formulas.terms import Offset, ar1, bym2, icar, iid, leroux, rw2

families = pytest.mark.parametrize("family", FAMILIES)


@families
def test_with_type_iv(family, split):
    assert_matches_dense(example(*TYPE_IV, data=GAPS, family=family), split=split)


@families
def test_with_an_offset_a_flat_slope_and_a_loading(family):
    parts = "x", Offset("0.2 * w"), rw2("age"), bym2("area", shared="sex")
    problem = example(*parts, family=family)
    assert_matches_dense(problem)
    assert list(build_model(problem).fit().hyperparameters.index) == problem.hyperparameters


@families
@pytest.mark.parametrize("method", ["kriging", "mixed", "pseudoinverse"])
def test_by_the_other_methods(family, method):
    problem = example(icar("area"), ar1("time") * leroux("area"), family=family)
    assert_matches_dense(problem, method=method)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name.endswith(("son", "mial"))])
def test_with_small_counts(family):
    data = TABLE.assign(cases=TABLE["cases"] // 7, expected=TABLE["expected"] / 7)
    assert_matches_dense(example("x", *TYPE_IV, data=data, family=family))


@pytest.mark.parametrize("family", ["zero_inflated_poisson", "zero_inflated_negative_binomial"])
def test_negative_weights_enter_the_approximation(family):
    data = TABLE.assign(cases=TABLE["cases"] // 3, expected=TABLE["expected"] / 3)
    problem = example(icar("area"), iid("time") * iid("area"), data=data, family=family)
    problem = problem.but(held={"size": 30.0} if "negative" in family else {})
    dense = DenseFormula(problem)
    eta = dense.moments("predictor", mean_correction=False)[0][dense.observed]
    assert dense.likelihood(dense.observed).derivatives(eta)[1].max() > 0.1
    assert_matches_dense(problem)
