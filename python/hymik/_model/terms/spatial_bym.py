import math

import numpy as np
from scipy import sparse

from hymik._base.sparse import canonical, embedded, identity, stacked
from hymik._base.typing import Floats, Integers
from hymik._model.parameters import Hyperparameter, precision
from hymik._model.terms.base import LOG_2PI, Field, Setting, Term, rough_log_precision
from hymik._model.terms.spatial_icar import SpatialIcar


class SpatialBym(Term):
    """γ = u + v, where u is an ICAR with its constraints, and v is independent and has none.

    The variables are (γ, u), and the penalties are u'Ru and |γ − u|².
    """

    name = "spatial"
    hyperparameters: tuple[Hyperparameter, ...] = (
        precision("tau_spatial"),
        precision("tau_spatial_iid"),
    )

    def __init__(self, setting: Setting) -> None:
        self.effects, self._structured = setting.areas, SpatialIcar(setting)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return area

    def field(self, firm: Floats) -> Field:
        size, u = self.effects, self._structured.field(firm)
        v = sparse.hstack([identity(size), -identity(size)])
        return Field(
            self,
            penalties=[embedded(u.penalties[0], size, 2 * size), canonical(v.T @ v)],
            constraints=stacked([u.constraints], 2 * size, [size]),
            pins=u.pins + size,
            variable_of=np.arange(size),
            sites={"area": np.tile(np.arange(size), 2)},
        )

    def _log_precisions(self, theta: Floats) -> tuple[Floats, Floats]:
        """Those of u and of v, and their derivatives."""
        return theta, np.eye(2)

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        logs, slopes = self._log_precisions(theta)
        return np.exp(logs), np.exp(logs)[:, None] * slopes

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        logs, slopes = self._log_precisions(theta)
        ranks = np.array([self._structured.rank, self.effects])
        return float(ranks @ (logs - LOG_2PI) + self._structured.logdet) / 2, ranks @ slopes / 2

    def guess(self, effects: Floats, noise: Floats) -> Floats:
        # v takes a quarter of the variance, and u half of the roughness.
        structured = self._structured.guess(effects, noise)[0] + math.log(2)
        return np.array([structured, self._marginal(effects, noise) + math.log(4)])

    def _marginal(self, effects: Floats, noise: Floats) -> float:
        return rough_log_precision(identity(self.effects), self.effects, effects, noise)
