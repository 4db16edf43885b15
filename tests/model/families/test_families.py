"""Each family against SciPy's distribution."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from hymik._model.families import FAMILIES, Likelihood
from support.tolerance import assert_close

Y = np.array([0.0, 1, 4, 12, 300, 7])
BASE = np.array([3.0, 1, 9, 40, 1000, 7])
ETA = np.random.default_rng(0).normal(-0.5, 0.7, (2, 3, len(Y)))
DISTRIBUTIONS = {
    "poisson": lambda eta: stats.poisson(BASE * np.exp(eta)),
    "negative_binomial": lambda eta: stats.nbinom(2.5, 2.5 / (2.5 + BASE * np.exp(eta))),
    "binomial": lambda eta: stats.binom(BASE.astype(int), special.expit(eta)),
    "gaussian": lambda eta: stats.norm(eta, 2.5**-0.5),
}


@pytest.fixture(params=FAMILIES)
def case(request):
    kind = FAMILIES[request.param]
    family = kind(Y, BASE if kind.denominator else np.ones(len(Y)))
    return family, np.log([2.5] * len(kind.hyperparameters)), DISTRIBUTIONS[request.param]


def test_density_and_distribution_function_broadcast(case):
    family, theta, distribution = case
    exact = distribution(ETA)
    density = exact.logpmf(Y) if family.counts else exact.logpdf(Y)
    assert_close(family.log_density(ETA, theta), density, atol=1e-10, rtol=1e-10)
    assert_close(family.value(ETA[0, 0], theta), density[0, 0].sum(), rtol=1e-10)
    assert_close(family.cdf(ETA, theta), exact.cdf(Y), atol=1e-12)
    for at in (Y - 1, Y + 1):
        assert_close(family.cdf(ETA, theta, at), exact.cdf(at), atol=1e-12)
    assert_close(family.exposure * family.inverse_link(ETA), exact.mean())


def test_derivatives_equal_differences(case):
    family, theta, _ = case

    def terms(eta, theta):
        return np.array([family.log_density(eta, theta), *family.derivatives(eta, theta)])

    eta, step = ETA[0, 0], 1e-5
    slopes, weights = family.derivatives(eta, theta)
    by_eta = (terms(eta + step, theta) - terms(eta - step, theta)) / (2 * step)
    assert_close([slopes, -weights, -family.third(eta, theta)], by_eta)
    by_theta = (terms(eta, theta + step) - terms(eta, theta - step)) / (2 * step)
    assert_close(by_theta, np.sum(family.sensitivities(eta, theta), axis=0))


def test_draws_have_the_right_mean_and_variance_and_need_no_response(case):
    family, theta, distribution = case
    unseen, count = type(family)(np.full(len(Y), np.nan), family.exposure), 40_000
    draws = unseen.draw(np.tile(ETA[0, 0], (count, 1)), theta, np.random.default_rng(1))
    exact = distribution(ETA[0, 0])
    assert_close((draws.mean(axis=0) - exact.mean()) / exact.std(), 0, atol=4 / count**0.5)
    assert_close(draws.var(axis=0), exact.var(), rtol=0.05)


def test_rows_that_share_a_predictor_keep_their_likelihood(case):
    family, theta, _ = case
    groups, eta = np.array([1, 0, 1, 2, 0, 2]), ETA[0, 0, :3]
    likelihood = Likelihood(family, groups, 3)
    rows = likelihood.unpooled.log_density(eta[likelihood.predictor_of], theta)
    assert_close(likelihood.value(eta, theta), rows.sum(), rtol=1e-12)


@pytest.mark.parametrize("sd", [1e-3, 0.1, 0.3, 0.7, 1.2, 2.0, 2.01, 6.0, 40.0])
def test_binomial_risk_has_the_moments_of_a_logit_normal(sd):
    means = np.array([-14, -3, -1, 0, 0.5, 9])

    def expect(function):
        def integrand(z):
            return function(special.expit(means + sd * z)) * np.exp(-z * z / 2) / (2 * np.pi) ** 0.5

        scores = np.linspace(-15, 15, 6001)
        return integrate.trapezoid(integrand(scores[:, None]), scores, axis=0)

    mean, variance = FAMILIES["binomial"].risk_moments(means, np.full(len(means), sd**2))
    assert_close(mean, expect(lambda p: p), atol=0, rtol=1e-7)
    assert_close(variance, expect(lambda p: (p - mean) ** 2), atol=0, rtol=1e-6)
