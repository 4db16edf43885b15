"""Each prior's density on the internal scale."""

from dataclasses import asdict

import numpy as np
import pytest
from scipy import integrate, sparse, special

from hymik import InputError, priors
from hymik._matrices import Icar
from support import priors as reference
from support.maps import ARCHIPELAGO, CONNECTED, lattice
from support.terms import icar_root
from support.tolerance import assert_close

PLAIN = [
    priors.PCPrecision(),
    priors.PCPrecision(0.3, 0.2),
    priors.PCSize(),
    priors.Gamma(2, 0.01),
    priors.Beta(),
    priors.Beta(0.5, 3),
    priors.LogitNormal(),
    priors.LogitNormal(1, 2),
]
PHI = [priors.PCPhi(), priors.PCPhi(0.5, 2 / 3), priors.PCPhi(0.9, 0.1)]
THETAS = np.linspace(-4, 5, 7)


def on(prior, area_map):
    return prior._on(Icar(sparse.csr_array(area_map.adjacency()), True))


def mass(prior, upper=80.0):
    def density(theta):
        return np.exp(prior._log_density(theta)[0])

    return integrate.quad(density, -60, upper, points=[-10, -3], limit=200)[0]


@pytest.mark.parametrize("prior", PLAIN + PHI, ids=repr)
def test_density_integrates_to_one_and_has_the_slope_it_reports(prior):
    prior = on(prior, ARCHIPELAGO)
    assert_close(mass(prior), 1)
    for theta in (*THETAS, -12, 25):
        ahead, behind = (prior._log_density(theta + step)[0] for step in (1e-4, -1e-4))
        assert_close(prior._log_density(theta)[1], (ahead - behind) / 2e-4)


@pytest.mark.parametrize("prior", PLAIN, ids=repr)
def test_density_equals_its_formula(prior):
    formula = getattr(reference, type(prior).__name__)(**asdict(prior))
    natural = special.expit if isinstance(prior, priors.Beta | priors.LogitNormal) else np.exp
    assert_close([prior._log_density(t)[0] for t in THETAS], formula.log_density(natural(THETAS)))


@pytest.mark.parametrize("area_map", [CONNECTED, ARCHIPELAGO, lattice(21, 20)])
@pytest.mark.parametrize("prior", PHI, ids=repr)
def test_prior_of_phi_keeps_its_promise(prior, area_map):
    assert_close(mass(on(prior, area_map), special.logit(prior.upper)), prior.probability)


@pytest.mark.parametrize("prior", PHI, ids=repr)
def test_prior_of_phi_follows_from_the_divergence(prior):
    root = icar_root(ARCHIPELAGO, True)
    covariance = np.diag(1 / np.linalg.eigvalsh(root.T @ root)[2:])
    formula, bound = reference.PCPhi(**asdict(prior)), on(prior, ARCHIPELAGO)
    expected = [formula.log_density(phi, covariance) for phi in special.expit(THETAS)]
    assert_close([bound._log_density(theta)[0] for theta in THETAS], expected)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (priors.PCPhi, (1, 0.5)),
        (priors.PCPhi, (0.5, 0)),
        (priors.PCPrecision, (1, 1)),
        (priors.Beta, (0, 1)),
        (priors.LogitNormal, (0, 0)),
        (priors.LogitNormal, (np.nan, 1)),
    ],
)
def test_impossible_parameters_are_refused(kind, arguments):
    with pytest.raises(InputError, match=kind.__name__):
        kind(*arguments)
