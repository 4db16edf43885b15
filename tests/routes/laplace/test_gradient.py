"""The analytic gradient of the hyperparameters' log posterior equals differences of its value."""

import numpy as np
import pytest

from hymik._methods import METHODS, Request
from hymik._routes.laplace.laplace import EXACT, Laplace
from support.choices import COVERING, label, problem_for
from support.fitting import build_model
from support.formulas import cases, fitting
from support.formulas.tables import FAMILIES, example
from support.formulas.terms import ar1, ar2, bym, bym2, generic, icar, iid, leroux, rw1, rw2
from support.tolerance import assert_close

STEP = 2e-4
FURTHER = [
    {"temporal": "rw2", "constraints": "gc", "family": "negative_binomial"},
    {"temporal": "rw2", "constraints": "sc", "covariates": ["x"]},
    {"spatial": "bym2", "season": 3, "jitter": 0.1, "scale": False},
]
FORMULAS = [
    example(ar2("time"), leroux("area"), rw2("tmin", bins=5)),
    example(ar2("time") * leroux("area")),
    example(icar("area") * ar2("time"), ar1("age") * ar1("month")),
    example(rw1("time") * bym2("area")),
    example(bym2("area") * ar1("time"), bym("area") * rw2("age")),
    example(ar2("time", centre=True, by="sex"), ar2("month", centre=True, trend=False)),
    example(ar1("time", centre=True) * leroux("area", by="sex")),
    example("w" * bym2("area", by="sex"), generic("age", structure="curvature") * ar1("time")),
    example("sex", icar("area", shared="sex"), rw1("time", by="sex")),
    example(bym2("area", shared="group"), "w" * ar1("time", shared="sex")),
    example(rw1("time", shared="group") * icar("area")),
    example(rw2("time"), rw2("time") * iid("area"), bym2("area"), jitter=0.1),
]


@pytest.mark.parametrize("options", COVERING + FURTHER, ids=label)
def test_gradient_equals_differences(options, split):
    check(build_model(problem_for(options, replicates=2)), split)


@pytest.mark.parametrize("problem", FORMULAS, ids=cases.label)
def test_for_formulas(problem, split):
    check(fitting.build_model(problem, held=False), split)


@pytest.mark.parametrize("family", FAMILIES)
def test_for_each_family_with_a_loading(family):
    problem = example("x", icar("area", shared="sex"), ar1("time"), family=family)
    check(fitting.build_model(problem, held=False), "auto")


@pytest.mark.parametrize("family", FAMILIES)
def test_for_each_family_where_rows_share_a_predictor(family):
    check(fitting.build_model(example(*cases.TYPE_IV, family=family), held=False), "auto")


def check(model, split):
    problem = model._study.problem
    laplace = Laplace(problem, METHODS["hymik"](problem, Request(split)), 1, lambda: None)
    start = laplace.first(EXACT)
    # Some terms start at zero on the internal scale, where half of their formula vanishes.
    point = laplace.at(start.theta + 0.7, start, EXACT)
    ahead, behind = (
        np.array([laplace.at(point.theta + step, point, EXACT).value for step in steps])
        for steps in np.multiply.outer([STEP, -STEP], np.eye(len(point.theta)))
    )
    assert_close(point.gradient, (ahead - behind) / (2 * STEP))
