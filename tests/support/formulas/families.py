"""Log likelihoods from scipy.stats, differentiated by fitting a polynomial to them."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import stats
from scipy.special import expit, log_expit

# The nearest singularity in η is about 1 from the real line, so degree 22 on ±0.5 leaves 1e-9.
_NODES, _RADIUS, _DEGREE = chebyshev.chebpts1(32), 0.5, 22
_FIT = np.linalg.pinv(chebyshev.chebvander(_NODES, _DEGREE))
_STENCILS = np.array(
    [chebyshev.chebval(0, chebyshev.chebder(_FIT, order, 1 / _RADIUS)) for order in (1, 2, 3)]
)


class Likelihood:
    """Some rows of any family, as functions of the predictor. `base` is n or E."""

    def __init__(self, family, values, y, base, variance=None):
        self.family, self.values, self.y, self.base = family, values, y, base
        self.variance = 1 / values["tau_noise"] if "tau_noise" in values else variance
        self.has_trials = family in ("binomial", "beta_binomial")

    def _log_count(self, y, eta):
        mean = self.base * np.exp(eta)
        if size := self.values.get("size"):
            return stats.nbinom.logpmf(y, size, size / (size + mean))
        return stats.poisson.logpmf(y, mean)

    def _log_positive(self, eta):
        return np.log(-np.expm1(self._log_count(0, eta)))

    def log_density(self, eta):
        y, family = self.y, self.family
        if family == "gaussian":
            return stats.norm.logpdf(y, eta, np.sqrt(self.variance))
        if family == "binomial":
            return stats.binom.logpmf(y, self.base, expit(eta))
        if family == "beta_binomial":
            total = 1 / self.values["overdispersion"] - 1
            return stats.betabinom.logpmf(y, self.base, total * expit(eta), total * expit(-eta))
        count, p = self._log_count(y, eta), self.values.get("zero_probability")
        if family.startswith("zero_inflated"):
            return np.logaddexp(np.where(y == 0, np.log(p), -np.inf), np.log1p(-p) + count)
        if family.startswith("hurdle"):
            return np.where(y == 0, np.log(p), np.log1p(-p) + count - self._log_positive(eta))
        return count

    def derivatives(self, eta):
        """The first three derivatives of `log_density`."""
        around = self.log_density(eta + _RADIUS * _NODES[:, None])
        return _STENCILS @ (around - around.mean(axis=0))

    def has_peak(self):
        """Whether each row's likelihood falls to zero on both sides."""
        if self.family == "gaussian":
            return np.ones(len(self.y), bool)
        least = 1 if self.family.startswith("hurdle") else 0
        return (self.y > least) & (self.y < (self.base if self.has_trials else np.inf))

    def log_risk(self, eta):
        """The logarithm of the inverse link, in the families of counts."""
        return log_expit(eta) if self.has_trials else eta

    def log_expected(self, eta):
        """The logarithm of the expected response, in the families of counts."""
        kept = np.log1p(-self.values.get("zero_probability", 0.0))
        if not self.family.startswith("hurdle"):
            return kept + np.log(self.base) + self.log_risk(eta)
        # Below this mean the truncated count is 1 to seven digits, and f(0) rounds to 1.
        eta = np.maximum(eta, np.log(1e-7 / self.base))
        return kept + np.log(self.base) + eta - self._log_positive(eta)
