import numpy as np
from scipy.special import expit, log_expit

from hymik._base.sparse import identity, shifted
from hymik._base.typing import Floats, Sparse
from hymik._model.parameters import Hyperparameter
from hymik._model.structures.base import Context, Factor
from hymik.priors import Beta


class Leroux(Factor):
    """Q = (1 − λ)I + λR, where R is the ICAR's."""

    words = "a Leroux conditional autoregression"
    levels = "graph"
    options = ("graph",)
    hyperparameters = (Hyperparameter("lambda_{}", "proportion", Beta()),)

    def __init__(self, context: Context) -> None:
        assert context.icar is not None
        self._icar = icar = context.icar(context.scale)
        super().__init__(context, [identity(context.size), icar.matrix])
        self.pins = icar.pins

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        rest, share = values = expit([-theta[0], theta[0]])
        return values, rest * share * np.array([[-1.0], [1.0]])

    def logdet(self, theta: Floats) -> tuple[float, Floats]:
        rest, share = expit([-theta[0], theta[0]])
        (values, weights), flat = self._icar.spectrum, self._icar.nullity
        mixed = rest + share * values
        slope = share * (rest * (weights @ ((values - 1) / mixed)) - flat)
        return weights @ np.log(mixed) + flat * log_expit(-theta[0]), np.array([slope])

    def log_variance(self, theta: Floats, degree: int) -> tuple[float, Floats]:
        # The islands' part of the constant has the eigenvalue 1 in R, and the rest has 0.
        rest, share = expit([-theta[0], theta[0]])
        islands = 1 - self._icar.null.nnz / self.size
        held = 1 - islands + islands * rest
        return np.log(held) - log_expit(-theta[0]), np.array([share * (1 - rest * islands / held)])

    def guess(self, effects: Floats, noise: Floats) -> tuple[Floats, Sparse]:
        return np.zeros(1), shifted(self._icar.matrix, 1) / 2
