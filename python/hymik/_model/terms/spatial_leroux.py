import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

from hymik._base.sparse import identity, shifted
from hymik._base.typing import Floats, Integers
from hymik._model.parameters import Hyperparameter, precision
from hymik._model.terms.base import LOG_2PI, Field, Setting, Term, rough_log_precision
from hymik.priors import Beta


class SpatialLeroux(Term):
    """γ: the precision τ((1 − λ)I + λR), given that it sums to zero over the whole map."""

    name = "spatial"
    hyperparameters = (precision("tau_spatial"), Hyperparameter("lambda", "proportion", Beta()))

    def __init__(self, setting: Setting) -> None:
        self.effects, self._icar = setting.areas, setting.icar
        self._rows = sparse.csr_array(setting.spatial_rows("spatial='leroux'"))

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return area

    def field(self, firm: Floats) -> Field:
        icar, areas = self._icar, np.arange(self.effects)
        penalties = [identity(self.effects), icar.matrix]
        return Field(self, penalties, self._rows, icar.pins, areas, sites={"area": areas})

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        rest, share = expit([-theta[1], theta[1]])
        values = np.exp(theta[0]) * np.array([rest, share])
        return values, values[:, None] * np.array([[1, -share], [1, rest]])

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        rest, share = expit([-theta[1], theta[1]])
        (values, weights), rank = self._icar.spectrum, self.effects - 1
        # The unit constraint c multiplies the determinant by c'Q⁻¹c. The islands' part of c has
        # the eigenvalue 1 in R, and the rest is in its null space.
        islands, flat = 1 - self._icar.null.nnz / self.effects, self._icar.nullity - 1
        mixed, held = rest + share * values, 1 - islands + islands * rest
        value = rank * (theta[0] - LOG_2PI) + weights @ np.log(mixed)
        value += flat * log_expit(-theta[1]) + np.log(held)
        slope = share * (rest * (weights @ ((values - 1) / mixed) - islands / held) - flat)
        return value / 2, np.array([rank, slope]) / 2

    def guess(self, effects: Floats, noise: Floats) -> Floats:
        halfway = shifted(self._icar.matrix, 1) / 2
        return np.array([rough_log_precision(halfway, self.effects - 1, effects, noise), 0])
