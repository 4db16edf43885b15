"""Checks of the reference itself, against other routes to the same numbers."""

import numpy as np
import pytest
from scipy import integrate, stats

from support import datasets
from support.dense import DenseModel
from support.likelihoods import derivatives, log_likelihood
from support.maps import CONNECTED, MAPS, ONLY_ISLANDS
from support.priors import Gamma, Normal, PCPrecision, PCSize
from support.quadrature import GridPosterior
from support.tables import example, simulate
from support.terms import random_terms
from support.tolerance import assert_close

COUNTS, LOG_MEANS = np.array([0, 1, 4, 30]), np.array([0.3, -1.0, 2.0, 3.1])


def test_likelihoods_equal_scipys():
    mean = np.exp(LOG_MEANS)
    assert_close(log_likelihood(COUNTS, LOG_MEANS), stats.poisson.logpmf(COUNTS, mean))
    expected = stats.nbinom.logpmf(COUNTS, 2.5, 2.5 / (2.5 + mean))
    assert_close(log_likelihood(COUNTS, LOG_MEANS, 2.5), expected)


@pytest.mark.parametrize("size", [None, 0.4, 25.0])
def test_derivatives_equal_finite_differences(size):
    def up_to_second(at):
        return np.array([log_likelihood(COUNTS, at, size), *derivatives(COUNTS, at, size)[:2]])

    differences = (up_to_second(LOG_MEANS + 1e-5) - up_to_second(LOG_MEANS - 1e-5)) / 2e-5
    assert_close(derivatives(COUNTS, LOG_MEANS, size), differences)


@pytest.mark.parametrize(
    ("prior", "value", "probability"),
    [
        (PCPrecision(0.5, 0.05), 4.0, 0.05),
        (Gamma(2, 0.3), 5.0, stats.gamma.cdf(5.0, 2, scale=1 / 0.3)),
        (PCSize(7), 1.0, np.exp(-7 * np.sqrt(2 * np.euler_gamma))),
    ],
)
def test_prior_densities_integrate_to_their_distribution_functions(prior, value, probability):
    below, _ = integrate.quad(lambda t: np.exp(prior.log_density(np.exp(t))), -15, np.log(value))
    assert_close(below, probability, atol=0)


@pytest.mark.parametrize("area_map", [*MAPS.values(), ONLY_ISLANDS], ids=[*MAPS, "only_islands"])
@pytest.mark.parametrize("constraints", ["gc", "sc"])
@pytest.mark.parametrize("temporal", ["rw1", "rw2"])
@pytest.mark.parametrize("interaction", ["I", "II", "III", "IV"])
def test_counted_ranks_equal_numerical_ranks(interaction, temporal, constraints, area_map):
    problem = example(area_map, interaction=interaction, temporal=temporal, constraints=constraints)
    for term in random_terms(problem).values():
        basis, eigenvalues = term.diagonalise(0.0)
        assert_close(term.constraints @ basis, 0, atol=1e-12)
        assert_close(basis.T @ basis, np.eye(len(eigenvalues)))
        assert_close(basis.T @ term.root.T @ term.root @ basis, np.diag(eigenvalues))
        spanned = np.vstack([term.constraints, basis.T])
        assert np.linalg.matrix_rank(spanned) == len(basis)
        assert np.count_nonzero(eigenvalues > 1e-6) == len(eigenvalues) - term.flat


def test_marginal_likelihood_of_large_counts_is_that_of_a_gaussian_model():
    """With huge counts that the model can fit, log y is the log mean with variance 1/y."""
    data = simulate(CONNECTED, level=1e6)
    priors = {"intercept": Normal(0.4, 2.0), "x": Normal(-0.2, 3.0)}
    problem = example(CONNECTED, data, covariates=["x"], priors=priors).held()
    y, time, area = data["cases"], data["time"] - 2001, np.repeat(np.arange(6), 5)
    covariance = np.diag(1 / y) + 1 / 2.0 + np.outer(data["x"], data["x"]) / 3.0
    for (name, term), row in zip(
        random_terms(problem).items(), [time, area, time * 6 + area], strict=True
    ):
        precision = problem.prior(f"tau_{name}").value * term.root.T @ term.root
        covariance += np.linalg.pinv(precision, 1e-10)[np.ix_(row, row)]
    residual = np.log(y / data["expected"]) - 0.4 + 0.2 * data["x"]
    expected = stats.multivariate_normal.logpdf(residual, cov=covariance) - np.log(y).sum()
    assert_close(DenseModel(problem).laplace().log_marginal_likelihood, expected, atol=1e-3)


def test_a_finer_and_wider_grid_changes_nothing():
    problem = example(CONNECTED, simulate(CONNECTED, 4)).held(except_for=["tau_temporal"])
    coarse, fine = GridPosterior(problem), GridPosterior(problem, step=0.1, depth=16)
    assert_close(coarse.log_marginal_likelihood, fine.log_marginal_likelihood, atol=1e-3)
    name = "tau_temporal"
    assert_close(coarse.log_hyperparameter(name), fine.log_hyperparameter(name), atol=0.01)
    assert_close(coarse.table("predictor"), fine.table("predictor"), atol=1e-4)


def test_reference_is_near_r_inla_at_its_median_hyperparameters(shared):
    problem = datasets.load_case(shared, "dengue_year")
    medians = datasets.r_inla_parameters(shared, "dengue_year")["q500"]
    model = DenseModel(problem.held(**medians[problem.hyperparameters]))
    laplace = model.laplace()
    mean, sd = model.maps["predictor"] @ laplace.mean, model.moments("predictor", laplace)[1]
    expected = datasets.r_inla_predictor(shared, "dengue_year", problem)
    assert_close((mean - expected["mean"]) / expected["sd"], 0, atol=0.2)
    assert_close(sd, expected["sd"], rtol=0.03)
