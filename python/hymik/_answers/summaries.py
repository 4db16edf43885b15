"""Means, sds and quantiles, as arrays with one column for each of COLUMNS."""

import numpy as np
from scipy.special import ndtri

from hymik import _core
from hymik._base.typing import Floats
from hymik._model.families import Family
from hymik._model.parameters import Hyperparameter
from hymik._routes.laplace.shape import Marginal

COLUMNS = ["mean", "sd", "q025", "q500", "q975"]
PROBABILITIES = np.array([0.025, 0.5, 0.975])


def of_mixture(weights: Floats, means: Floats, variances: Floats, threads: int) -> Floats:
    """For Gaussian mixtures with `means` and `variances` (components, mixtures)."""
    quantiles = _core.mixture_quantiles(weights, means, variances, ndtri(PROBABILITIES), threads)
    return np.column_stack([*moments(weights, means, variances), quantiles])


def of_risk(
    family: type[Family], weights: Floats, means: Floats, variances: Floats, linear: Floats
) -> Floats:
    """For the inverse link of those mixtures, given the summaries of the mixtures themselves."""
    # A predictor far from any data can be so uncertain that its exponential overflows.
    with np.errstate(over="ignore", invalid="ignore"):
        mean, sd = moments(weights, *family.risk_moments(means, variances))
        quantiles = family.inverse_link(linear[:, 2:])
        return np.column_stack([mean, np.where(np.isnan(sd), np.inf, sd), quantiles])


def of_hyperparameter(hyperparameter: Hyperparameter, marginal: Marginal) -> Floats:
    values = hyperparameter.natural(marginal.grid)
    quantiles = hyperparameter.natural(marginal.quantiles(PROBABILITIES))
    return np.array([*moments(marginal.masses, values, np.zeros_like(values)), *quantiles])


def of_constant(value: float) -> Floats:
    return value * np.array([1.0, 0, 1, 1, 1])


def exposed(risks: Floats, exposure: Floats) -> Floats:
    """Summaries of the risks times the exposure, in place. No exposure makes even inf zero."""
    risks[exposure == 0] = 0
    risks *= exposure[:, None]
    return risks


def of_draws(draws: Floats, whole: bool = False) -> Floats:
    """For an array (draws, quantities). With `whole`, each quantile is one of the draws."""
    quantiles = np.quantile(
        draws, PROBABILITIES, axis=0, method="inverted_cdf" if whole else "linear"
    )
    return np.column_stack([draws.mean(axis=0), draws.std(axis=0, ddof=1), *quantiles])


def moments(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    mean = np.einsum("k,k...", weights, means)
    return mean, np.sqrt(np.einsum("k,k...", weights, variances + (means - mean) ** 2))
