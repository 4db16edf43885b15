"""The families with extra zeros or overdispersion, against their formulas in 120 digits."""

import decimal
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from hymik._model.families import FAMILIES
from support.tolerance import assert_close

NAMES = [name for name in FAMILIES if name.startswith(("zero", "hurdle", "beta"))]
HURDLES = [name for name in NAMES if name.startswith("hurdle")]
STEP = Decimal("1e-15")


def log_gamma(x):
    """Up to the constant ½ log 2π."""
    product, x = math.prod(x + j for j in range(200)), x + 200
    series = 1 / (12 * x) - 1 / (360 * x**3) + 1 / (1260 * x**5)
    return (x - Decimal("0.5")) * x.ln() - x + series - product.ln()


def log_rising(x, count):
    return log_gamma(x + count) - log_gamma(x)


def exact(name, y, n, eta, *theta):
    one = Decimal(1)
    if name == "beta_binomial":
        s = (-theta[0]).exp()
        a, b = s / (1 + (-eta).exp()), s / (1 + eta.exp())
        ways = log_rising(n - y + 1, y) - log_rising(one, y)
        return ways + log_rising(a, y) + log_rising(b, n - y) - log_rising(s, n)
    m, p = n * eta.exp(), 1 / (1 + (-theta[-1]).exp())
    if name.endswith("poisson"):
        zero, ratio = -m, y * m.ln()
    else:
        r = theta[0].exp()
        zero, ratio = r * (r / (r + m)).ln(), log_rising(r, y) + y * (m / (r + m)).ln()
    if y == 0:
        return (p if name in HURDLES else p + (1 - p) * zero.exp()).ln()
    kept = 1 - zero.exp() if name in HURDLES else 1
    return ((1 - p) / kept).ln() + zero + ratio - log_rising(one, y)


def exact_terms(name, y, n, eta, theta):
    """ℓ, ℓ′, −ℓ″ and ℓ‴; then the derivatives of the first three in each θ."""

    def around(theta):
        far_left, left, middle, right = (
            exact(name, y, n, eta + k * STEP, *theta) for k in range(-2, 2)
        )
        third = right - 3 * middle + 3 * left - far_left
        bend = right - 2 * middle + left
        return np.array([middle, (right - left) / 2 / STEP, -bend / STEP**2, third / STEP**3])

    with decimal.localcontext(prec=120):
        y, n, eta, theta = Decimal(y), Decimal(n), Decimal(eta), np.array([*map(Decimal, theta)])
        here, moves = around(theta), STEP * np.eye(len(theta), dtype=int).astype(object)
        changes = [(around(theta + move) - here)[:3] / STEP for move in moves]
    return np.concatenate([here, *changes]).astype(float)


def terms(name, y, n, eta, theta):
    family, eta = FAMILIES[name](np.array([1.0 * y]), np.array([1.0 * n])), np.array([1.0 * eta])
    own = family.log_density(eta, theta), *family.derivatives(eta, theta), family.third(eta, theta)
    return np.concatenate([*own, np.ravel(family.sensitivities(eta, theta))])


def theta_for(name, spread, logit):
    """`spread` is the log of 1/size, or the logit of the overdispersion."""
    values = {"size": -spread, "overdispersion": spread, "zero_probability": logit}
    return np.array([1.0 * values[each.name] for each in FAMILIES[name].hyperparameters])


@given(
    name=st.sampled_from(NAMES),
    y=st.sampled_from([0, 0, 1, 2, 9, 10, 11, 57, 4000]),
    others=st.sampled_from([0, 1, 12, 100_000]),
    eta=st.floats(-40, 10),
    spread=st.floats(-30, 5),
    logit=st.floats(-25, 25),
)
def test_any_row_has_the_exact_value_and_derivatives(name, y, others, eta, spread, logit):
    row = name, y, max(y + others, 1), eta, theta_for(name, spread, logit)
    assert_close(terms(*row), exact_terms(*row), atol=1e-9, rtol=1e-7)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("y", "n", "eta", "spread"),
    [
        (1, 3, -45, -1),
        (0, 3, 45, 2),
        (3, 5, -0.3, -40),
        (0, 5, -0.3, -40),
        (1, 2, 0.2, 12),
        (10**8, 10**9, -2.3, -2),
        (10**8, 10**9, -2.3, -35),
    ],
)
def test_the_limits_keep_their_digits(name, y, n, eta, spread):
    row = name, y, n, eta, theta_for(name, spread, -1)
    # A rounding error in η alone moves the slope by about 1e-16 n.
    assert_close(terms(*row), exact_terms(*row), atol=1e-12 + 1e-15 * n, rtol=1e-9)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("y", [0, 1, 3])
def test_the_likelihood_stays_linear_where_the_mean_underflows(name, y):
    theta = theta_for(name, -1, -1)
    near, far = terms(name, y, 5, -60, theta), terms(name, y, 5, -2000, theta)
    assert_close(far[1:], near[1:], atol=1e-12)
    assert_close(far[0], near[0] - 1940 * near[1], rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize("name", NAMES[:4])
def test_a_zero_keeps_its_probability_where_the_mean_overflows(name):
    value, *slopes = terms(name, 0, 5, 2000, theta_for(name, -1, -1))[:4]
    assert_close([value, *slopes], [special.log_expit(-1), 0, 0, 0], atol=1e-12)


@given(
    name=st.sampled_from(NAMES),
    n=st.sampled_from([1, 2, 30, 201, 700]),
    log_mean=st.floats(-300, 4) | st.floats(-4, 4),
    spread=st.floats(-40, 0),
    logit=st.floats(-20, 20),
)
def test_the_probabilities_add_up_to_the_cdf_and_the_mean(name, n, log_mean, spread, logit):
    bounded, theta = name == "beta_binomial", theta_for(name, spread, logit)
    support = np.arange(n + 1.0 if bounded else 2500.0)
    family = FAMILIES[name](support, np.full(len(support), 1.0 * n))
    eta = np.full(len(support), log_mean - (0 if bounded else np.log(n)))
    masses = np.exp(family.log_density(eta, theta))
    assert_close(masses.sum(), 1, atol=1e-10, rtol=0)
    assert_close(family.cdf(eta, theta), np.cumsum(masses), atol=1e-9, rtol=0)
    assert_close(family.expected(eta, family.exposure, theta), masses @ support, atol=0, rtol=1e-9)


@pytest.mark.parametrize("spread", [-60, -25, -12, -6, -1, 3, 15])
@pytest.mark.parametrize("eta", [-6, 0.1, 3])
def test_the_beta_binomial_cdf_of_many_trials(eta, spread):
    n, theta = 50_000, np.array([1.0 * spread])
    support = np.arange(n + 1.0)
    family = FAMILIES["beta_binomial"](support, np.full(n + 1, 1.0 * n))
    sums = np.cumsum(np.exp(family.log_density(np.full(n + 1, 1.0 * eta), theta)))
    at = np.array([0, 99, 100, n - 101, n - 100, *np.searchsorted(sums, [0.01, 0.5, 0.99])])
    some = FAMILIES["beta_binomial"](1.0 * at, np.full(len(at), 1.0 * n))
    assert_close(some.cdf(np.full(len(at), 1.0 * eta), theta), sums[at], atol=1e-9, rtol=0)


@pytest.mark.parametrize("spread", [-35, -45, -200])
def test_the_beta_binomial_cdf_of_a_billion_trials_tends_to_the_binomial(spread):
    y, n = 3e8 + np.array([-3e4, 0, 2e4]), np.full(3, 1e9)
    found = FAMILIES["beta_binomial"](y, n).cdf(special.logit([0.3] * 3), np.array([1.0 * spread]))
    assert_close(found, stats.binom.cdf(y, 10**9, 0.3))


@pytest.mark.parametrize("name", HURDLES)
def test_a_hurdle_draws_ones_at_a_tiny_mean_and_zeros_without_exposure(name):
    family = FAMILIES[name](np.zeros(3), np.array([1.0, 1, 0]))
    eta, rng = np.tile([-30.0, -2000, 3], (200, 1)), np.random.default_rng(0)
    assert np.all(family.draw(eta, theta_for(name, 1, -30), rng) == [1, 1, 0])


@pytest.mark.parametrize("name", HURDLES)
def test_a_zero_says_nothing_about_the_predictor_under_a_hurdle(name):
    assert not terms(name, 0, 5, 0.3, theta_for(name, 0, 0))[1:4].any()
