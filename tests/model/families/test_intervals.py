"""The likelihood of a count between bounds, against SciPy and finite differences."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from hymik._model.families import FAMILIES, Intervals
from support.tolerance import assert_close

LOW, HIGH = np.array([0.0, 1, 7, 0, 3, 0]), np.array([4.0, 9, 7, 0, 12, 1])
SIZES, ETA = np.array([12.0, 15, 20, 9, 12, 5]), np.array([-1.2, 0.3, -0.6, -2, 0.1, -3])
COUNTS = [name for name, family in FAMILIES.items() if family.counts]


def _family(name):
    kind = FAMILIES[name]
    return Intervals(kind, LOW, HIGH, SIZES), np.array([0.7, -0.9])[: len(kind.hyperparameters)]


def _cdf(name, at, theta):
    mean, p = SIZES * np.exp(ETA), expit(ETA)
    if name == "binomial":
        return stats.binom.cdf(at, SIZES, p)
    if name == "beta_binomial":
        return stats.betabinom.cdf(at, SIZES, p / np.exp(theta[0]), (1 - p) / np.exp(theta[0]))
    law = stats.poisson(mean)
    if "negative" in name:
        law = stats.nbinom(np.exp(theta[0]), 1 / (1 + mean / np.exp(theta[0])))
    if name in ("poisson", "negative_binomial"):
        return law.cdf(at)
    above = law.sf(at) / (law.sf(0) if "hurdle" in name else 1)
    return np.where(at < 0, 0, 1 - expit(-theta[-1]) * above)


@pytest.mark.parametrize("name", COUNTS)
def test_the_likelihood_is_the_probability_of_the_interval(name):
    family, theta = _family(name)
    upper = _cdf(name, HIGH, theta)
    assert_close(family.log_density(ETA, theta), np.log(upper - _cdf(name, LOW - 1, theta)))
    assert_close(family.cdf(ETA, theta), upper)
    both = family.take(np.array([4, 0])).log_density(np.tile(ETA[[4, 0]], (3, 1)), theta)
    assert_close(both[2], family.log_density(ETA, theta)[[4, 0]])


@pytest.mark.parametrize("name", COUNTS)
def test_the_derivatives_are_those_of_the_likelihood(name):
    family, theta = _family(name)

    def change(along_eta, along_theta, step=1e-5):
        def terms(sign):
            at = ETA + sign * step * along_eta, theta + sign * step * along_theta
            return np.array([family.log_density(*at), *family.derivatives(*at)])

        return (terms(1) - terms(-1)) / (2 * step)

    slopes, weights = family.derivatives(ETA, theta)
    assert_close(change(1, 0), [slopes, -weights, -family.third(ETA, theta)])
    for unit, own in zip(np.eye(len(theta)), family.sensitivities(ETA, theta), strict=True):
        assert_close(change(0, unit), own)


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize("eta", [-60.0, 30.0])
def test_far_tails_stay_finite(name, eta):
    family, theta = _family(name)
    at = np.full(len(LOW), eta), theta
    assert np.isfinite([family.log_density(*at), *family.derivatives(*at)]).all()
    assert (family.safe_weights(*at) >= 0).all()


def test_an_interval_from_zero_gives_no_lower_bound():
    below, above = _family("binomial")[0].bounds()
    assert below.tolist() == (LOW > 0).tolist()
    assert above.tolist() == (HIGH < SIZES).tolist()
