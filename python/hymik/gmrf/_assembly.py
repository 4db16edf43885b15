"""Kronecker products, and the matrices of the z-model of Aanes and Storvik (2023)."""

from collections.abc import Callable

import numpy as np

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.options import positive
from hymik._base.sparse import identity
from hymik._base.typing import Sparse
from hymik.gmrf._arrays import checked_matrix, checked_rows
from hymik.gmrf._pattern import checked_symmetric

_ROUNDING = 1e-9


def kronecker(left: Sparse, right: Sparse) -> Sparse:
    """left ⊗ right: (a, b) and (c, d) give (a · c, b · d). The index of `right` runs fastest."""
    factors = checked_matrix("the left factor", left), checked_matrix("the right factor", right)
    return _assembled(_core.kronecker, *factors)


def projector(rows: Sparse) -> Sparse:
    """Z = I − A₁'A₁, (n, n), for `rows` = A₁ (k, n) with orthonormal rows."""
    matrix = checked_rows("the rows", rows)
    errors = matrix @ matrix.T - identity(matrix.shape[0])
    if not (np.abs(errors.data) <= _ROUNDING).all():
        raise InputError(
            "The rows of a projector must be orthonormal. Use the first matrix of "
            "split_constraints, or orthonormalise them."
        )
    return _assembled(_core.projector, matrix)


def joint_precision(projector: Sparse, precision: Sparse, kappa: float = 1e6) -> Sparse:
    """Q_J = [[κI, −κZ], [−κZ, κZ + Q]], (2n, 2n), for Z and Q of shape (n, n).

    It is the precision of (δ, δ*), where δ* has the precision Q and δ | δ* ~ N(Zδ*, I/κ).
    """
    kappa = positive("kappa", kappa)
    z = checked_symmetric("the projector", projector)
    q = checked_symmetric("the precision", precision)
    if z.shape != q.shape:
        raise InputError(
            f"The projector has the shape {z.shape} and the precision {q.shape}. Give both one "
            "row for each variable."
        )
    image = z @ np.random.default_rng(0).standard_normal(z.shape[0])
    if not np.allclose(z @ image, image, rtol=0, atol=100 * _ROUNDING):
        raise InputError(
            "The first argument is not a projector, because ZZ differs from Z. Give the result of "
            "projector first, and the precision second."
        )
    return _assembled(_core.joint_precision, z, q, kappa)


def _assembled(assemble: Callable[..., Sparse], *arguments: object) -> Sparse:
    try:
        return assemble(*arguments)
    except ValueError as error:
        raise InputError(f"The result is too large: {error}. Use a smaller grid.") from None
