from dataclasses import replace

import numpy as np
from scipy.special import expit, log_expit

from hymik._base.sparse import identity
from hymik._base.typing import Floats, Sparse
from hymik._model.parameters import Hyperparameter
from hymik._model.structures.base import Context
from hymik._model.structures.bym import Bym
from hymik.priors import PCPhi


class Bym2(Bym):
    """γ = (√φ · u + √(1 − φ) · v)/√τ: BYM with the precisions τ/φ and τ/(1 − φ)."""

    words = "a BYM2 effect"

    def __init__(self, context: Context) -> None:
        # φ is a share of the variance only if R is scaled.
        super().__init__(replace(context, scale=True))
        self.hyperparameters = (Hyperparameter("phi_{}", "mixing proportion", PCPhi(), self.icar),)

    def _log_precisions(self, theta: Floats) -> tuple[Floats, Floats]:
        return -log_expit([theta[0], -theta[0]]), np.array([[-expit(-theta[0])], [expit(theta[0])]])

    def guess(self, effects: Floats, noise: Floats) -> tuple[Floats, Sparse]:
        return np.zeros(1), identity(self.size)
