"""`method="mixed"`: every constraint is in the projection. Nothing is kriged, and all is dense."""

import numpy as np
from scipy import linalg

from hymik._base.typing import Floats
from hymik._methods.dense import assemble_dense
from hymik._methods.latent import Latent, Request
from hymik._model.problem import Problem


def build(problem: Problem, request: Request) -> Latent:
    return assemble_dense(problem, "mixed", _null_space)


def _null_space(constraints: Floats) -> tuple[Floats, Floats]:
    count, size = constraints.shape
    basis = linalg.qr(constraints.T)[0][:, count:] if count else np.eye(size)
    return basis, np.zeros((size - count,) * 2)
