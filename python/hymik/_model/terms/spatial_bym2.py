from dataclasses import replace

import numpy as np
from scipy.special import expit, log_expit

from hymik._base.typing import Floats
from hymik._model.parameters import Hyperparameter, precision
from hymik._model.terms.base import Setting
from hymik._model.terms.spatial_bym import SpatialBym
from hymik.priors import PCPhi


class SpatialBym2(SpatialBym):
    """γ = (√φ · u + √(1 − φ) · v)/√τ: BYM with the precisions τ/φ and τ/(1 − φ)."""

    def __init__(self, setting: Setting) -> None:
        # φ is a share of the variance only if R is scaled.
        scaled = setting if setting.scale else replace(setting, scale=True)
        super().__init__(scaled)
        phi = Hyperparameter("phi", "mixing proportion", PCPhi(), scaled.icar)
        self.hyperparameters = (precision("tau_spatial"), phi)

    def _log_precisions(self, theta: Floats) -> tuple[Floats, Floats]:
        logs = theta[0] - log_expit([theta[1], -theta[1]])
        return logs, np.array([[1, -expit(-theta[1])], [1, expit(theta[1])]])

    def guess(self, effects: Floats, noise: Floats) -> Floats:
        return np.array([self._marginal(effects, noise), 0])
