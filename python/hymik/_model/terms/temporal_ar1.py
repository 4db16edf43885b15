import math

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse
from scipy.special import log_expit

from hymik._base.sparse import canonical, diagonal, identity
from hymik._base.typing import Floats, Integers
from hymik._model.parameters import Hyperparameter, precision
from hymik._model.terms.base import LOG_2PI, Field, Setting, Term, rough_log_precision
from hymik.priors import LogitNormal


class TemporalAr1(Term):
    """α: a stationary AR(1) with the marginal precision τ, given its constraints.

    With k = (1 + ρ)/(1 − ρ), whose logarithm is ρ's internal scale,

        α'Qα = τ [k/4 · Σ(α_t − α_{t−1})² + 1/(4k) · Σ(α_t + α_{t−1})² + (α_1² + α_T²)/2].
    """

    name = "temporal"
    hyperparameters = (
        precision("tau_temporal"),
        Hyperparameter("rho", "correlation", LogitNormal()),
    )

    def __init__(self, setting: Setting) -> None:
        self.effects = setting.times
        self._rows = setting.temporal_rows("temporal='ar1'")
        # A unit constraint c multiplies the determinant by c'Q⁻¹c, a polynomial in ρ over τ. The
        # level is even in time and the slope is odd, so the two have no cross term.
        lags = np.array([np.correlate(c, c, "full")[self.effects - 1 :] for c in self._rows])
        lags[:, 1:] *= 2
        self._variances, self._variance_slopes = lags, polynomial.polyder(lags, axis=1)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return time

    def field(self, firm: Floats) -> Field:
        steps, unit = np.arange(self.effects), identity(self.effects)
        penalties = [canonical(D.T @ D) for D in (unit[1:] - unit[:-1], unit[1:] + unit[:-1])]
        penalties.append(diagonal(np.isin(steps, steps[[0, -1]]).astype(np.float64)))
        rows, pins = sparse.csr_array(self._rows), steps[[self.effects // 2]]
        return Field(self, penalties, rows, pins, steps, sites={"time": steps})

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        powers = np.array([[1.0, 1], [1, -1], [1, 0]])
        values = np.exp(powers @ theta) / [4, 4, 2]
        return values, values[:, None] * powers

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        rho, steps = math.tanh(theta[1] / 2), self.effects - 1
        log_innovation = math.log(4) + log_expit(theta[1]) + log_expit(-theta[1])  # log(1 − ρ²)
        powers, rank = rho ** np.arange(self.effects), self.effects - len(self._rows)
        variances, slopes = self._variances @ powers, self._variance_slopes @ powers[:-1]
        value = rank * (theta[0] - LOG_2PI) - steps * log_innovation + np.log(variances).sum()
        by_rho = steps * rho + np.sum(slopes / variances) * math.exp(log_innovation) / 2
        return value / 2, np.array([rank, by_rho]) / 2

    def guess(self, effects: Floats, noise: Floats) -> Floats:
        tau = rough_log_precision(identity(self.effects), self.effects - 1, effects, noise)
        rho = effects[1:] @ effects[:-1] / (effects @ effects + noise.sum())
        return np.array([tau, 2 * math.atanh(np.clip(rho, -0.9, 0.9))])
