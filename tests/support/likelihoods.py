"""Log likelihoods with all their constants, as functions of the logarithm of the mean."""

import numpy as np
from scipy.special import gammaln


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
