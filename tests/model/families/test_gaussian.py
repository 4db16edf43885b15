"""With a Gaussian response the Laplace approximation is exact."""

import numpy as np
import pytest
from scipy import stats

import hymik
from support.choices import problem_for
from support.dense import DenseModel
from support.fitting import build_model, fit_problem
from support.priors import Normal, PCPrecision
from support.tolerance import assert_close


@pytest.mark.parametrize("split", ["per_area", "per_time"])
@pytest.mark.parametrize("terms", [{}, {"spatial": "bym2", "temporal": "ar1", "season": 3}])
def test_marginal_likelihood_equals_its_closed_form(terms, split):
    problem = problem_for({"family": "gaussian", "covariates": ["x"], **terms}, replicates=2).held()
    dense = DenseModel(problem)
    values = dense.hyperparameters()
    transform, _, precision = dense._prior(values)
    root = dense.design @ np.linalg.inv(transform) / np.sqrt(precision)
    covariance = root @ root.T + np.eye(len(root)) / values["tau_noise"]
    exact = stats.multivariate_normal(cov=covariance).logpdf(problem.data["cases"])
    assert_close(fit_problem(problem, split=split).log_marginal_likelihood, exact, rtol=0)


def in_units(unit, origin):
    problem = problem_for({"family": "gaussian", "spatial": "bym2"}, replicates=2)
    problem.data["cases"] = origin + unit * problem.data["cases"]
    priors = {name: PCPrecision(unit) for name in problem.hyperparameters if name != "phi"}
    return fit_problem(problem.but(priors=priors | {"intercept": Normal(origin, unit**-2)}))


@pytest.mark.parametrize(("unit", "origin"), [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_the_units_of_the_response_do_not_matter(unit, origin):
    plain, fit = in_units(1, 0), in_units(unit, origin)
    assert fit.converged
    assert_close((fit.risk["mean"] - origin) / unit, plain.risk["mean"], atol=1e-4)
    assert_close(fit.risk["sd"] / unit, plain.risk["sd"], atol=1e-4)
    jacobian = len(fit.fitted) * np.log(unit)
    assert_close(fit.log_marginal_likelihood + jacobian, plain.log_marginal_likelihood, atol=1e-3)


def test_default_priors_that_do_not_suit_the_response_are_reported():
    problem = problem_for({"family": "gaussian"}).held(except_for=["tau_noise"])
    assert "Note" not in str(build_model(problem).fit())
    problem.data["cases"] = 500 + 100 * problem.data["cases"]
    with pytest.warns(hymik.InputWarning) as warned:
        text = " ".join(str(build_model(problem).fit()).split())
    for remedy, warning in zip(["Standardise it", "Centre the response"], warned, strict=True):
        assert remedy in text
        assert remedy in str(warning.message)
