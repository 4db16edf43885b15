"""A keyword model's formula gives the same model again."""

import pytest

import hymik
from support.choices import COVERING, label, problem_for
from support.fitting import build_model
from support.formulas.fitting import graph_of
from support.tolerance import assert_close

LONG_NAMES = {"phi": "phi_spatial", "rho": "rho_temporal", "lambda": "lambda_spatial"}
PASSED_ON = ["exposure", "trials", "family", "scale", "constraints", "jitter"]
TABLES = ["fixed", "temporal", "spatial", "season", "interaction", "predictor", "risk", "fitted"]
OTHERS = [
    {"temporal": "rw2", "constraints": "sc", "covariates": ["x", "group"]},
    {"temporal": "rw2", "interaction": "II", "jitter": 0.1, "scale": False},
    {"temporal": "ar1", "interaction": "I", "spatial": "bym2", "jitter": 0.1},
    {"temporal": "rw1", "covariates": ["time"]},
    {"temporal": "ar1", "spatial": "leroux", "covariates": ["z", "time"]},
]


def both_fits(problem, names):
    model = build_model(problem)
    priors = {
        names.get(name, name): hymik.priors.Fixed(p.value) for name, p in problem["priors"].items()
    }
    keywords = {key: problem[key] for key in PASSED_ON} | {"area": "area", "time": "time"}
    graph = graph_of(problem.map)
    again = hymik.Model.from_formula(model.formula, problem.data, graph, priors=priors, **keywords)
    assert again.formula == model.formula
    return again.fit(), model.fit()


def assert_same_answers(actual, expected):
    names = [LONG_NAMES.get(name, name) for name in expected.hyperparameters.index]
    assert list(actual.hyperparameters.index) == names
    assert_close(actual.hyperparameters, expected.hyperparameters)
    assert_close(actual.log_marginal_likelihood, expected.log_marginal_likelihood, rtol=0)
    for name in TABLES:
        ours, theirs = getattr(actual, name), getattr(expected, name)
        assert (ours is None) == (theirs is None), name
        if theirs is not None:
            assert ours.index.names == theirs.index.names, name
            assert ours.index.equals(theirs.index), name
            assert_close(ours, theirs, what=name)


@pytest.mark.parametrize("options", COVERING + OTHERS, ids=label)
def test_formula_gives_the_same_answers(options):
    assert_same_answers(*both_fits(problem_for(options).held(), LONG_NAMES))


@pytest.mark.parametrize("spatial", ["bym2", "leroux"])
def test_priors_take_the_short_names_too(spatial):
    problem = problem_for({"spatial": spatial, "temporal": "ar1"}).held()
    assert_same_answers(*both_fits(problem, {}))


@pytest.mark.parametrize(
    ("options", "free"),
    [
        ({"spatial": "bym2", "temporal": "ar1"}, ["phi", "rho"]),
        ({"spatial": "leroux"}, ["lambda", "tau_interaction"]),
    ],
)
def test_default_priors_are_the_same(options, free):
    assert_same_answers(*both_fits(problem_for(options).held(except_for=free), LONG_NAMES))
