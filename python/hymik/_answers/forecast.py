"""Draws of α and δ after the last fitted time, from their priors given the fitted times.

The structures keep the scaling of the fitted grid, and new times enter no sum over time. Jitter
plays no part here.
"""

from collections.abc import Iterator

import numpy as np

from hymik._base.typing import Floats
from hymik._matrices import RandomWalk, Structure
from hymik._model.problem import Problem
from hymik._model.terms import Interaction

# x_t = Σ_j lag_j · x_{t−j} + noise, for a random walk of each order.
_LAGS = {0: (), 1: (1.0,), 2: (2.0, -1.0)}


def temporal_steps(
    problem: Problem, kind: str, alpha: Floats, thetas: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """α (draws) at each later time, given α (draws, times) and every hyperparameter's θ.

    The constraints gave α's level, and beside a trend its slope, to the fixed effects. The process
    itself is a = α + Nc, where N holds those directions, and c given α is normal with the precision
    N'QN and the mean −(N'QN)⁻¹N'Qα. It is a that goes on, and Nc is then taken off again.
    Without c, forecasts would treat the mean of a few times as the known mean of the process.
    """
    setting, term = problem.setting, problem.terms[0]
    own = thetas[:, : len(term.hyperparameters)]
    lags, noise, nullity = _recursion(problem, kind, own)
    powers = np.arange(nullity, 1 + setting.has_trend)
    basis = (np.arange(setting.times) - (setting.times - 1) / 2)[:, None] ** powers
    absorbed = np.zeros((len(alpha), len(powers)))
    if len(powers):
        pulls = np.array([penalty @ basis for penalty in term.field(problem.firm).penalties])
        coefficients = np.array([term.coefficients(theta)[0] for theta in own])
        # The level is even in time and the slope is odd, so N'QN is diagonal.
        precisions = coefficients @ np.sum(pulls * basis, axis=1)
        means = -np.einsum("dj,jdn->dn", coefficients, alpha @ pulls) / precisions
        absorbed = means + rng.standard_normal(means.shape) / np.sqrt(precisions)
    recent = list((alpha + absorbed @ basis.T).T[::-1][: len(lags)])
    centred = (setting.times - 1) / 2
    while True:
        value = noise * rng.standard_normal(len(alpha))
        value += sum(lag * past for lag, past in zip(lags, recent, strict=True))
        recent, centred = [value, *recent][: len(lags)], centred + 1
        yield value - absorbed @ centred**powers


def _recursion(problem: Problem, kind: str, own: Floats) -> tuple[list[Floats], Floats, int]:
    """The lags, the noise's sd, and how many polynomials the prior does not see."""
    sd = np.exp(-own[:, 0] / 2)
    if kind == "iid":
        return [], sd, 0
    if kind == "ar1":
        return [np.tanh(own[:, 1] / 2)], sd / np.cosh(own[:, 1] / 2), 0
    walk = problem.setting.walk
    return [np.array(lag) for lag in _LAGS[walk.order]], sd / np.sqrt(walk.factor), walk.order


def interaction_steps(
    term: Interaction, delta: Floats, log_precision: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """δ (draws, areas) at each later time, given δ (draws, times, areas).

    Each step adds a map from the structure over areas, which meets the sums over areas.
    """
    lags = _LAGS[term.time.nullity]
    scales = np.exp(log_precision) * _factor(term.time)
    recent = list(delta.swapaxes(0, 1)[::-1][: len(lags)])
    while True:
        value = term.space.draw(scales, 0.0, rng)
        value += sum(lag * past for lag, past in zip(lags, recent, strict=True))
        recent = [value, *recent][: len(lags)]
        yield value


def _factor(structure: Structure) -> float:
    return structure.factor if isinstance(structure, RandomWalk) else 1.0
