"""The mean response under a Gaussian mixture, against brute force."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from hymik._model.families import FAMILIES, expected
from hymik._model.families.expected import summarise_expected
from support.tolerance import assert_close

NAMES = [name for name, kind in FAMILIES.items() if not kind.proportional]
WEIGHTS = np.array([0.5, 0.3, 0.15, 0.05])
THETAS = np.array([[1.0, -1], [-2.5, -0.8], [0.2, -1.3], [15, 0.5]])
PROBABILITIES = np.array([0.025, 0.5, 0.975])


def response(name, t, theta):
    m, r = np.exp(t), np.exp(theta[0])
    positive = -np.expm1(-m if name.endswith("poisson") else -r * np.log1p(m / r))
    return special.expit(-theta[-1]) * m / (positive if name.startswith("hurdle") else 1)


def brute_force(name, means, sds):
    z = np.linspace(-9, 9 + 2 * sds.max(), 4001)
    masses = np.outer(WEIGHTS, special.softmax(-z * z / 2))
    parts = list(zip(means, sds, THETAS, strict=True))
    values = np.array([response(name, mean + sd * z, theta) for mean, sd, theta in parts])
    centre = np.sum(masses * values)

    def score(x, mean, sd, theta):
        def miss(z):
            return np.log(response(name, mean + sd * z, theta)) - x

        return -9 if miss(-9) > 0 else 9 if miss(9) < 0 else optimize.brentq(miss, -9, 9)

    def quantile(probability):
        def miss(x):
            return WEIGHTS @ special.ndtr([score(x, *part) for part in parts]) - probability

        return np.exp(optimize.brentq(miss, *np.log([values.min() / 2, values.max()])))

    sd = np.sum(masses * (values - centre) ** 2) ** 0.5
    return [centre, sd, *map(quantile, PROBABILITIES)]


def summarise(name, means, variances, exposure):
    family = FAMILIES[name]
    thetas = THETAS[:, -len(family.hyperparameters) :]
    return summarise_expected(family, WEIGHTS, means, variances, thetas, exposure, PROBABILITIES)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("sd", [1e-3, 0.1, 0.3, 0.7, 1.2, 3, 9])
def test_moments_and_quantiles_equal_brute_force(name, sd):
    rng = np.random.default_rng(0)
    exposure = np.array([0.1, 2, 1, 3, 1e6])
    sds = sd * rng.uniform(0.8, 1, (4, 5))
    means = np.array([-22, -4, 0, 1, 3]) + sds * rng.normal(0, 0.5, (4, 5))
    exact = [
        brute_force(name, *row) for row in zip((means + np.log(exposure)).T, sds.T, strict=True)
    ]
    assert_close(summarise(name, means, sds**2, exposure), exact, atol=0)


@pytest.mark.parametrize("name", NAMES)
def test_one_component_carries_its_quantiles_over(name):
    family, means, sds = FAMILIES[name], np.array([-1.0, 2]), np.array([0.5, 0])
    theta = THETAS[:1, -len(family.hyperparameters) :]
    table = summarise_expected(
        family, np.ones(1), means[None], sds[None] ** 2, theta, np.ones(2), PROBABILITIES
    )
    t = means[:, None] + np.outer(sds, stats.norm.ppf(PROBABILITIES))
    assert_close(table[:, 2:], response(name, t, THETAS[0]))
    assert_close(table[1, :2], [table[1, 2], 0])


@pytest.mark.parametrize("name", NAMES)
def test_rows_without_exposure_a_predictor_or_any_certainty(name):
    means, variances = np.tile([[0, np.nan, 0, 0]], (4, 1)), np.tile([[1, np.nan, 1, 1e6]], (4, 1))
    table = summarise(name, means, variances, np.array([0, 1, np.nan, 1]))
    assert not table[0].any()
    assert np.isnan(table[1:3]).all()
    assert np.isposinf(table[3, [0, 1, 4]]).all()
    assert table[3, 2] <= table[3, 3] < 10


@pytest.mark.parametrize("name", NAMES)
def test_blocks_do_not_change_the_answer(name, monkeypatch):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(4, 50)), rng.uniform(0, 2, (4, 50)), 1.0 * rng.integers(0, 4, 50)
    whole = summarise(name, *rows)
    monkeypatch.setattr(expected, "_BLOCK", 28)
    assert_close(summarise(name, *rows), whole, atol=0, rtol=1e-8)
