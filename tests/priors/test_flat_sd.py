"""The improper prior under which a term's sd has density one."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import hymik
from hymik.priors import FlatSD, Normal
from support.tolerance import assert_close

# The eight schools of Rubin (1981), the usual example of this prior.
ESTIMATES = np.array([28, 8, -3, 7, -1, 1, 18, 12]) / 10
VARIANCES = (np.array([15, 10, 16, 11, 9, 11, 10, 18]) / 10) ** 2


def model(estimates, variances, term="iid(unit)"):
    data = pd.DataFrame({"y": estimates, "v": variances}).reset_index(names="unit")
    priors = {"tau_unit": FlatSD(), "intercept": Normal(0, 1)}
    return hymik.Model.from_formula(
        f"y ~ {term}", data, family="gaussian", variance="v", priors=priors
    )


def test_a_range_of_sds_has_its_length_for_its_mass():
    def density(theta):
        return np.exp(FlatSD()._log_density(theta)[0])

    assert_close(integrate.quad(density, np.log(3.0**-2), np.log(0.5**-2))[0], 2.5)
    assert_close(FlatSD()._log_density(1.0)[1], np.log(density(1.5) / density(0.5)))


@pytest.mark.parametrize("spread", [1, 3])
def test_the_posterior_equals_quadrature_over_the_sd(spread):
    estimates, sds = spread * ESTIMATES, np.linspace(0, 40, 4001)
    likelihood = [
        stats.multivariate_normal.pdf(estimates, cov=1 + np.diag(VARIANCES + sd**2)) for sd in sds
    ]
    mass = integrate.cumulative_trapezoid(likelihood, sds, initial=0)
    fit = model(estimates, VARIANCES).fit()
    quantiles = fit.hyperparameters.loc["tau_unit", ["q975", "q500", "q025"]].to_numpy(float)
    assert_close(np.interp(quantiles**-0.5, sds, mass / mass[-1]), [0.025, 0.5, 0.975], atol=0.01)
    assert_close(fit.log_marginal_likelihood, np.log(mass[-1]), atol=0.03)


def test_a_term_of_one_free_effect_is_refused():
    with pytest.raises(hymik.InputError, match=r"rw1\(unit\).*FlatSD.*PCPrecision"):
        model(ESTIMATES[:2], VARIANCES[:2], "rw1(unit)")
