import numpy as np

from hymik._base.sparse import canonical, diagonal, identity
from hymik._base.typing import Floats
from hymik._model.parameters import Hyperparameter
from hymik._model.structures.autoregression import Autoregression
from hymik._model.structures.base import Context
from hymik.priors import LogitNormal

_POWERS = np.array([[1.0], [-1.0], [0.0]])


class Ar1(Autoregression):
    """With k = (1 + ρ)/(1 − ρ), whose logarithm is ρ's internal scale,

    x'Qx = k/4 · Σ(x_t − x_{t−1})² + 1/(4k) · Σ(x_t + x_{t−1})² + (x_1² + x_T²)/2.
    """

    words = "a first-order autoregression"
    least = 2
    hyperparameters = (Hyperparameter("rho_{}", "correlation", LogitNormal()),)

    def __init__(self, context: Context) -> None:
        unit, ends = identity(context.size), np.zeros(context.size)
        ends[[0, -1]] = 1
        penalties = [canonical(D.T @ D) for D in (unit[1:] - unit[:-1], unit[1:] + unit[:-1])]
        super().__init__(context, [*penalties, diagonal(ends)])

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        values = np.exp(_POWERS @ theta) / [4, 4, 2]
        return values, values[:, None] * _POWERS

    def _correlations(self, partial: Floats) -> tuple[Floats, Floats]:
        lags = np.arange(self.size)
        return partial[0] ** lags, (lags * partial[0] ** np.maximum(lags - 1, 0))[:, None]
