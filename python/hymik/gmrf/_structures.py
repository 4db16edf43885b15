"""Structure matrices: the fixed part R of a precision τR."""

import math

import numpy as np

from hymik._base.errors import InputError
from hymik._base.options import flag, whole
from hymik._base.typing import Sparse
from hymik._matrices import Icar, RandomWalk
from hymik._matrices.links import check_links
from hymik.gmrf._arrays import checked_square
from hymik.gmrf._gaussian import ConstrainedGaussian
from hymik.gmrf._pattern import checked_symmetric


def random_walk(size: int, order: int = 1, *, scale: bool = False) -> Sparse:
    """D'D, (size, size), where D takes differences of `order` 1 or 2.

    `scale` brings its generalised variance to one.
    """
    order = checked_order(order)
    return RandomWalk(whole("size", size, least=order + 1), order, flag("scale", scale)).matrix


def icar(adjacency: Sparse, *, scale: bool = False) -> Sparse:
    """The Laplacian of a symmetric 0/1 `adjacency` (areas, areas), with a 1 for each island.

    `scale` brings the generalised variance of each component to one.
    """
    return Icar(checked_adjacency(adjacency), flag("scale", scale)).matrix


def generalised_variance(structure: Sparse, constraints: Sparse) -> float:
    """The geometric mean of the variances under `structure` (n, n) and `constraints` (k, n).

    Multiplying the structure by it scales it as Sørbye and Rue (2014) do.
    """
    variances = ConstrainedGaussian(structure, constraints).variances()
    if variances.min() <= 1e-14 * variances.max():
        raise InputError(
            f"The constraints hold variable {np.argmin(variances)} at zero, so the generalised "
            "variance is zero. Leave that variable out."
        )
    return math.exp(np.log(variances).mean())


def checked_order(order: int) -> int:
    if whole("order", order) > 2:
        raise InputError(f"order must be 1 or 2, not {order!r}.")
    return int(order)


def checked_adjacency(adjacency: Sparse) -> Sparse:
    name = "the adjacency matrix"
    matrix = checked_square(name, adjacency)
    matrix.eliminate_zeros()
    check_links(matrix, range(matrix.shape[0]))
    checked_symmetric(name, matrix)
    return matrix
