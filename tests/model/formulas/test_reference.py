"""Checks of the reference for formulas itself, against other routes to the same numbers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import interpolate, linalg, stats

from support.choices import COVERING, label, problem_for
from support.dense import DenseModel
from support.formulas.dense import DenseFormula
from support.formulas.factors import autoregression
from support.formulas.families import Likelihood
from support.formulas.fixed import cardinal_splines
from support.formulas.problem import FormulaProblem
from support.formulas.tables import NEW_FAMILIES, TABLE, example
from support.formulas.terms import Trend, ar1, bym2, call, icar, iid, leroux, rw1, rw2
from support.likelihoods import Rows
from support.tolerance import assert_close

LONG_NAMES = {"phi": "phi_spatial", "rho": "rho_temporal", "lambda": "lambda_spatial"}
OTHERS = [
    {"temporal": "rw2", "constraints": "sc", "covariates": ["x", "group"]},
    {"temporal": "rw2", "interaction": "II", "jitter": 0.1, "scale": False},
    {"temporal": "rw2", "spatial": "bym", "jitter": 0.1, "trend": True},
    {"temporal": "ar1", "interaction": "I", "spatial": "bym2", "jitter": 0.1, "season": 3},
]
COUNTS, BASES = np.array([0.0, 1, 4, 30]), np.array([3.0, 2, 9, 31])
PREDICTORS = np.array([0.3, -1.0, 2.0, 0.1])
VALUES = {"size": 2.5, "zero_probability": 0.2, "overdispersion": 0.1, "tau_noise": 3.0}


def as_formula(problem):
    """A keyword problem, written out in terms."""
    temporal, trend = problem["temporal"], problem["trend"]
    parts = [*problem["covariates"], *[Trend("time")] * trend]
    parts.append(call(temporal, "time", name="temporal", centre=True, trend=not trend))
    parts.append(call(problem["spatial"], "area", name="spatial", centre=True))
    if period := problem["season"]:
        parts.append(rw1("time", period=period, name="season"))
    if kind := problem["interaction"]:
        walk = rw2 if temporal == "rw2" else rw1
        in_time = walk if kind in ("II", "IV") else iid
        in_space = icar if kind in ("III", "IV") else iid
        parts.append(in_time("time") * in_space("area", name="interaction", centre=True))
    held = {LONG_NAMES.get(name, name): prior.value for name, prior in problem["priors"].items()}
    keys = ["exposure", "trials", "family", "scale", "constraints", "jitter"]
    options = {key: problem[key] for key in keys}
    return FormulaProblem(tuple(parts), problem.data, problem.map, held=held, **options)


@pytest.mark.parametrize("options", COVERING + OTHERS, ids=label)
def test_equals_the_reference_for_keywords(options):
    problem = problem_for(options)
    problem = replace(problem, data=problem.data.drop(index=[7, 20]))
    theirs, ours = DenseModel(problem.held()), DenseFormula(as_formula(problem.held()))
    laplace, close = theirs.laplace(), {"atol": 1e-8, "rtol": 1e-8}
    assert_close(ours.laplace.log_marginal_likelihood, laplace.log_marginal_likelihood, **close)
    assert set(ours.maps) == set(theirs.maps)
    for name in theirs.maps:
        rows = slice(None)
        if name == "cell_predictor":
            rows = ours.indexes[name].get_indexer(theirs.indexes[name])
        for corrected, found in enumerate((laplace, theirs.next_terms(laplace))):
            actual = np.array(ours.moments(name, corrected))[:, rows]
            assert_close(actual, theirs.moments(name, found), what=name, **close)


def test_gaussian_marginal_likelihood_equals_that_of_the_summed_covariances():
    parts = "w" * ar1("time", shared="sex") * leroux("area"), iid("age", by="group")
    problem = example(*parts, family="known_variance", scale=False)
    data, values = problem.data.dropna(), problem.values
    time, age, group = (data[name].to_numpy() for name in ("time", "age", "group"))
    area = [problem.map.areas.index(name) for name in data["area"]]
    adjacency, share = problem.map.adjacency(), values["lambda_w_time_area"]
    structure = np.diag(np.maximum(adjacency.sum(axis=1), 1)) - adjacency
    in_space = linalg.inv(share * structure + (1 - share) * np.eye(9))[np.ix_(area, area)]
    in_time = values["rho_w_time_area"] ** np.abs(time - time[:, None])
    weight = data["w"] * np.where(data["sex"] == "m", values["loading_w_time_area[m]"], 1)
    covariance = np.outer(weight, weight) * in_time * in_space / values["tau_w_time_area"]
    covariance += ((age == age[:, None]) & (group == group[:, None])) / values["tau_age_group"]
    covariance += 1000 + np.diag(data["variance"])
    expected = stats.multivariate_normal.logpdf(data["cases"], cov=covariance)
    assert_close(DenseFormula(problem).laplace.log_marginal_likelihood, expected, atol=1e-8, rtol=0)


def likelihood(family, y=COUNTS, base=BASES):
    names = example(family=family).hyperparameters
    return Likelihood(family, {name: VALUES[name] for name in names}, y, base)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "binomial", "gaussian"])
def test_derivatives_equal_the_algebra(family):
    rows = likelihood(family)
    expected = Rows(family, COUNTS, BASES).derivatives(PREDICTORS, rows.values)
    assert_close(rows.derivatives(PREDICTORS), expected, atol=1e-8, rtol=1e-8)


@pytest.mark.parametrize("family", NEW_FAMILIES[:-1])
class TestFamiliesWithoutAlgebra:
    def test_derivatives_integrate_to_differences(self, family):
        rows, (nodes, weights) = likelihood(family), np.polynomial.legendre.leggauss(30)
        integrals = sum(
            weight * rows.derivatives(PREDICTORS + node)
            for node, weight in zip(nodes, weights, strict=True)
        )
        upper, lower = (
            np.array([rows.log_density(at), *rows.derivatives(at)[:2]])
            for at in (PREDICTORS + 1, PREDICTORS - 1)
        )
        assert_close(integrals, upper - lower, atol=1e-8, rtol=1e-8)

    def test_probabilities_sum_to_one_and_give_the_expected_response(self, family):
        y = np.arange(400.0)
        rows = likelihood(family, y, 6.0)
        probabilities = np.exp(rows.log_density(-0.7))
        assert_close(probabilities.sum(), 1)
        assert_close(probabilities @ y, np.exp(rows.log_expected(-0.7)))


def test_autoregression_has_its_partial_autocorrelations():
    correlation = autoregression(6, 0.7, -0.4).covariance
    last = [linalg.solve(correlation[:k, :k], correlation[0, 1 : k + 1])[-1] for k in range(1, 6)]
    assert_close(last, [0.7, -0.4, 0, 0, 0], atol=1e-12)


@pytest.mark.parametrize("knots", [[0, 6], [0, 3, 6], [12.1, 16, 20, 23.9]])
def test_splines_equal_scipys(knots):
    x = np.linspace(knots[0], knots[-1], 23)
    expected = interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(x)
    assert_close(cardinal_splines(x, knots), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("parts", "flat"),
    [
        ([rw2("age"), rw2("time"), rw2("cohort")], [1, 1, 0]),
        ([rw2("time") * iid("area"), rw2("time")], [8, 1]),
        ([rw2("time") * icar("area"), rw2("time")], [7, 1]),
        ([rw2("time") * bym2("area")], [9]),
        ([rw2("time") * rw2("age")], [5 + 3 - 1]),
        (["tmin", rw2("tmin", bins=5, by="sex")], [1]),
    ],
)
def test_flat_directions_are_counted_once(parts, flat):
    dense = DenseFormula(example(*parts))
    assert [effects.flat.shape[1] for effects in dense.effects.values()] == flat
    assert dense.identified
    assert not dense.has_slope_without_data


def test_slope_without_responses_is_not_identified():
    data = TABLE.assign(cases=TABLE["cases"].mask(TABLE["sex"] == "m"))
    dense = DenseFormula(example(rw2("time", by="sex"), data=data))
    assert dense.has_slope_without_data
    assert not dense.identified
