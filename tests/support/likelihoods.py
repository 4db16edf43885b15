"""Log likelihoods with all their constants, and their derivatives."""

import numpy as np
from scipy import stats
from scipy.special import expit, gammaln


def log_likelihood(y, log_mean, size=None):
    """Poisson, or with `size` the negative binomial of variance m + m²/size."""
    mean = np.exp(log_mean)
    poisson_part = y * log_mean - gammaln(y + 1)
    if size is None:
        return poisson_part - mean
    constant = gammaln(y + size) - gammaln(size) - y * np.log(size)
    return poisson_part + constant - (y + size) * np.log1p(mean / size)


def derivatives(y, log_mean, size=None):
    """The first three derivatives of `log_likelihood`."""
    mean = np.exp(log_mean)
    if size is None:
        return y - mean, -mean, -mean
    p, q = mean / (mean + size), size / (mean + size)
    second = -(y + size) * p * q
    return y * q - size * p, second, second * (q - p)


class Rows:
    """The observed rows of any family, as functions of the predictor. `base` is n or E."""

    def __init__(self, family, y, base):
        self.family, self.y, self.base = family, y, base

    def level(self):
        if self.family in ("binomial", "gaussian"):
            return 0.0
        return np.log((self.y.sum() + 0.5) / self.base.sum())

    def log_likelihood(self, eta, values):
        if self.family == "binomial":
            return stats.binom.logpmf(self.y, self.base, expit(eta))
        if self.family == "gaussian":
            return stats.norm.logpdf(self.y, eta, values["tau_noise"] ** -0.5)
        return log_likelihood(self.y, eta + np.log(self.base), values.get("size"))

    def derivatives(self, eta, values):
        if self.family == "binomial":
            p = expit(eta)
            second = -self.base * p * (1 - p)
            return self.y - self.base * p, second, second * (1 - 2 * p)
        if self.family == "gaussian":
            tau = values["tau_noise"]
            return tau * (self.y - eta), np.full(len(eta), -tau), np.zeros(len(eta))
        return derivatives(self.y, eta + np.log(self.base), values.get("size"))
