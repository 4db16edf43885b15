import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical, diagonal
from hymik._base.typing import Floats, Sparse
from hymik._model.parameters import Hyperparameter
from hymik._model.structures.autoregression import Autoregression
from hymik._model.structures.base import Context
from hymik.priors import LogitNormal

_I, _J = np.triu_indices(3)


class Ar2(Autoregression):
    """The innovations a_0 x_t + a_1 x_{t−1} + a_2 x_{t−2} have variance one, and exactly

        x'Qx = Σ_ij a_i a_j D_ij,    D_ij = Σ_t x_{t+i} x_{t+j} over t = 1 … T − i − j.

    No fixed penalties with positive coefficients span these.
    """

    words = "a second-order autoregression"
    least = 3
    signed = True
    hyperparameters = (
        Hyperparameter("pacf1_{}", "correlation", LogitNormal()),
        Hyperparameter("pacf2_{}", "correlation", LogitNormal()),
    )

    def __init__(self, context: Context) -> None:
        pairs = zip(_I.tolist(), _J.tolist(), strict=True)
        super().__init__(context, [_form(context.size, i, j) for i, j in pairs])

    @staticmethod
    def _filter(theta: Floats) -> tuple[Floats, Floats]:
        """a, and its derivatives."""
        (c1, c2), (s1, s2), e = np.cosh(theta / 2), np.sinh(theta / 2), np.exp(-theta[1] / 2)
        slopes = np.array([[s1 * c2, c1 * s2], [-c1 * e, s1 * e], [-s1 * s2, -c1 * c2]]) / 2
        return np.array([c1 * c2, -s1 * e, -c1 * s2]), slopes

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        a, slopes = self._filter(theta)
        return a[_I] * a[_J], slopes[_I] * a[_J, None] + a[_I, None] * slopes[_J]

    def stiffness(self, theta: Floats) -> Floats:
        slopes = self._filter(theta)[1]
        pairs = slopes[_I, :, None] * slopes[_J, None, :]
        return 2 * (pairs + pairs.swapaxes(1, 2))

    def _correlations(self, partial: Floats) -> tuple[Floats, Floats]:
        # An imaginary step gives each derivative to full precision.
        first, second = partial[:, None] + 1e-30j * np.eye(2)
        values = [np.ones(2, dtype=complex), first]
        for _ in range(self.size - 2):
            values.append(first * (1 - second) * values[-1] + second * values[-2])
        return np.real(values)[:, 0], np.imag(values) / 1e-30


def _form(size: int, i: int, j: int) -> Sparse:
    """D_ii, or D_ij + D_ji: a band of ones, less i of them at each end."""
    steps = np.arange(size - (j - i))
    band = 1.0 - (steps < i) - (steps[::-1] < i)
    if i == j:
        return diagonal(band)
    upper = sparse.coo_array((band, (steps, steps + j - i)), (size, size))
    return canonical(upper + upper.T)
