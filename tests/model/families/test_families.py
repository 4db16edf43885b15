"""Each family against SciPy's distribution."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from hymik._model.families import FAMILIES, KnownVariance, Likelihood
from support.tolerance import assert_close

KINDS = FAMILIES | {"known_variance": KnownVariance}
Y = np.array([0.0, 1, 4, 12, 300, 7, 0])
BASE = np.array([3.0, 1, 9, 40, 1000, 7, 12])
ETA = np.random.default_rng(0).normal(-0.5, 0.7, (2, 3, len(Y)))
TRUE = {"size": 2.5, "tau_noise": 2.5, "zero_probability": 0.3, "overdispersion": 0.1}


class AlteredZeros:
    """A zero with the probability 0.3, and otherwise a draw from `counts` of at least `least`."""

    def __init__(self, counts, least):
        self.counts, self.least, self.share = counts, least, 0.7 / counts.sf(least - 1)

    def logpmf(self, y):
        counted = np.where(y >= self.least, np.log(self.share) + self.counts.logpmf(y), -np.inf)
        return np.where(y == 0, np.logaddexp(np.log(0.3), counted), counted)

    def cdf(self, y):
        return np.where(y < 0, 0, 1 - self.share * self.counts.sf(y))

    def mean(self):
        return self.share * self.counts.mean()

    def var(self):
        return self.share * (self.counts.var() + self.counts.mean() ** 2) - self.mean() ** 2


def poisson(eta):
    return stats.poisson(BASE * np.exp(eta))


def negative_binomial(eta):
    return stats.nbinom(2.5, 2.5 / (2.5 + BASE * np.exp(eta)))


DISTRIBUTIONS = {
    "poisson": poisson,
    "negative_binomial": negative_binomial,
    "binomial": lambda eta: stats.binom(BASE.astype(int), special.expit(eta)),
    "gaussian": lambda eta: stats.norm(eta, 2.5**-0.5),
    "zero_inflated_poisson": lambda eta: AlteredZeros(poisson(eta), 0),
    "zero_inflated_negative_binomial": lambda eta: AlteredZeros(negative_binomial(eta), 0),
    "hurdle_poisson": lambda eta: AlteredZeros(poisson(eta), 1),
    "hurdle_negative_binomial": lambda eta: AlteredZeros(negative_binomial(eta), 1),
    "beta_binomial": lambda eta: stats.betabinom(
        BASE.astype(int), 9 * special.expit(eta), 9 * special.expit(-eta)
    ),
    "known_variance": lambda eta: stats.norm(eta, BASE**0.5),
}


def theta_of(kind):
    return np.array([each.internal(TRUE[each.name]) for each in kind.hyperparameters])


@pytest.fixture(params=KINDS)
def case(request):
    kind = KINDS[request.param]
    family = kind(Y, BASE if kind.denominator else np.ones(len(Y)))
    return family, theta_of(kind), DISTRIBUTIONS[request.param]


def test_density_and_distribution_function_broadcast(case):
    family, theta, distribution = case
    exact = distribution(ETA)
    density = exact.logpmf(Y) if family.counts else exact.logpdf(Y)
    assert_close(family.log_density(ETA, theta), density, atol=1e-10, rtol=1e-10)
    assert_close(family.value(ETA[0, 0], theta), density[0, 0].sum(), rtol=1e-10)
    assert_close(family.cdf(ETA, theta), exact.cdf(Y), atol=1e-12)
    for at in (Y - 1, Y + 1):
        assert_close(family.cdf(ETA, theta, at), exact.cdf(at), atol=1e-12)


def test_the_expected_response_is_the_mean(case):
    family, theta, distribution = case
    exposure = family.exposure if family.counts else np.ones(len(Y))
    mean = distribution(ETA).mean()
    assert_close(type(family).expected(ETA, exposure, theta), mean)
    factor = mean / (exposure * family.inverse_link(ETA))
    assert family.proportional == np.allclose(factor, 1)
    assert family.scaled == np.allclose(factor, factor.mean())
    assert not family.expected(np.array([-900.0, 0, 900]), np.zeros(3), theta).any()


def test_derivatives_equal_differences(case):
    family, theta, _ = case

    def terms(eta, theta):
        return np.array([family.log_density(eta, theta), *family.derivatives(eta, theta)])

    eta, step = ETA[0, 0], 1e-5
    slopes, weights = family.derivatives(eta, theta)
    by_eta = (terms(eta + step, theta) - terms(eta - step, theta)) / (2 * step)
    assert_close([slopes, -weights, -family.third(eta, theta)], by_eta)
    for move, change in zip(
        step * np.eye(len(theta)), family.sensitivities(eta, theta), strict=True
    ):
        assert_close(change, (terms(eta, theta + move) - terms(eta, theta - move)) / (2 * step))


def test_safe_weights_are_never_negative_and_concave_families_need_none(case):
    family, theta, _ = case
    etas = np.linspace(-40, 40, 161)[:, None] * np.ones(len(Y))
    weights = np.array([family.derivatives(eta, theta)[1] for eta in etas])
    safe = np.array([family.safe_weights(eta, theta) for eta in etas])
    assert safe.min() >= 0
    assert np.all(safe >= weights)
    if family.concave:
        assert np.array_equal(safe, weights)


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if not kind.concave])
def test_the_other_families_have_negative_weights(name):
    kind, eta = KINDS[name], np.tile(np.linspace(-8, 8, 50), 2)
    family = kind(np.repeat([0.0, 1], 50), np.full(100, 20.0))
    theta = np.full(len(kind.hyperparameters), -1.0)
    assert family.derivatives(eta, theta)[1].min() < -1e-3


def test_a_row_bounds_the_predictor_where_its_likelihood_vanishes(case):
    family, theta, _ = case
    for side, bounded in zip([-1, 1], family.bounds(), strict=True):
        far, further = (
            family.log_density(np.full(len(Y), side * x), theta) for x in (320.0, 350.0)
        )
        assert np.array_equal(bounded, further < far - 1)


def test_a_family_survives_pickling(case):
    family, theta, _ = case
    value = family.value(ETA[0, 0], theta)
    assert pickle.loads(pickle.dumps(family)).value(ETA[0, 0], theta) == value


def test_draws_have_the_right_mean_and_variance_and_need_no_response(case):
    family, theta, distribution = case
    unseen, count = type(family)(np.full(len(Y), np.nan), family.exposure), 40_000
    draws = unseen.draw(np.tile(ETA[0, 0], (count, 1)), theta, np.random.default_rng(1))
    exact = distribution(ETA[0, 0])
    assert_close((draws.mean(axis=0) - exact.mean()) / exact.var() ** 0.5, 0, atol=4 / count**0.5)
    assert_close(draws.var(axis=0), exact.var(), rtol=0.05)
    for at in (0 * Y, 0 * Y + 1, Y):
        assert_close(np.mean(draws <= at, axis=0), exact.cdf(at), atol=2 / count**0.5)


def simulated(kind, eta, rng):
    exposure = rng.integers(5, 40, len(eta)) if kind.denominator else np.ones(len(eta))
    response = kind(np.zeros(len(eta)), 1.0 * exposure).draw(eta, theta_of(kind), rng)
    return kind(1.0 * response, 1.0 * exposure)


@pytest.mark.parametrize("level", [-3.0, 0.5])
@pytest.mark.parametrize("name", KINDS)
def test_rough_estimates_are_near_the_truth(name, level):
    kind, effects = KINDS[name], np.array([-0.4, 0, 0.4])
    groups = np.arange(30_000) % 3
    family = simulated(kind, level + effects[groups], np.random.default_rng(2))
    # Rough estimates ignore the overdispersion, which lifts the mean of the positive counts.
    slack = 0.5 if "_negative_binomial" in name else 0.15
    start = family.rough_level()
    assert abs(start - level) < slack
    found, noise = family.rough_effects(np.full(len(groups), start), groups, 4)
    assert_close(start + found[:3], level + effects, atol=slack)
    assert np.all(noise[:3] > 0)
    assert found[3] == noise[3] == 0
    guess = family.guess(level + effects[groups])
    for each, value, true in zip(kind.hyperparameters, guess, theta_of(kind), strict=True):
        assert abs(value - true) < (3.1 if each.name == "size" else 1)


@pytest.mark.parametrize("response", [0.0, 1.0])
@pytest.mark.parametrize("name", KINDS)
def test_responses_that_are_all_alike_give_finite_starting_values(name, response):
    family = KINDS[name](np.full(6, response), np.ones(6))
    eta = np.full(6, family.rough_level())
    theta = family.guess(eta)
    effects = family.rough_effects(eta, np.arange(6) % 2, 2)
    assert np.isfinite([*theta, *np.ravel(effects), family.value(eta, theta)]).all()
    assert np.isfinite(family.sensitivities(eta, theta)).all()


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.hyperparameters])
def test_energies_are_about_twice_the_information(name):
    rng = np.random.default_rng(3)
    eta = rng.normal(-1.5, 0.5, 50_000)
    family = simulated(KINDS[name], eta, rng)
    theta = theta_of(family)

    def score(theta):
        return np.array([change.value.sum() for change in family.sensitivities(eta, theta)])

    moves = 1e-4 * np.eye(len(theta))
    information = np.array([score(theta - move) - score(theta + move) for move in moves]) / 2e-4
    energies = family.energies(eta, theta, family.sensitivities(eta, theta))
    ratios = np.linalg.eigvals(np.linalg.solve(2 * information, energies))
    assert_close(ratios, 1, atol=0.3)


def test_rows_that_share_a_predictor_keep_their_likelihood(case):
    family, theta, _ = case
    groups, eta = np.array([1, 0, 1, 2, 0, 2, 1]), ETA[0, 0, :3]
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
