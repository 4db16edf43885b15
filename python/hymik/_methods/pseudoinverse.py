"""`method="pseudoinverse"`: the Moore-Penrose covariance (Abdul-Fattah and Rue 2022).

With P the projector onto the constraints' null space, Σ = (PHP)⁺ = P(PHP + a(I − P))⁻¹P for any
a > 0. So no eigenvalue has to be judged zero.
"""

import math

import numpy as np

from hymik._base.typing import Floats
from hymik._methods.dense import assemble_dense
from hymik._methods.latent import Latent, Request
from hymik._model.problem import Problem


def build(problem: Problem, request: Request) -> Latent:
    return assemble_dense(problem, "pseudoinverse", _projector)


def _projector(constraints: Floats) -> tuple[Floats, Floats]:
    rows = np.linalg.qr(constraints.T)[0]
    removed = rows @ rows.T
    # With a = 2π the removed directions integrate to one, and leave the marginal likelihood alone.
    return np.eye(len(removed)) - removed, math.pi * (removed + removed.T)
