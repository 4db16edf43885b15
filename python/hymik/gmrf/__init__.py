"""Gaussian Markov random fields under linear constraints, on NumPy and SciPy arrays alone.

A matrix argument is a SciPy sparse matrix or array of any format, or a dense array. It is never
changed. Sparse results are CSR arrays. In a space-time field the areas run fastest.
"""

from hymik.gmrf._assembly import joint_precision, kronecker, projector
from hymik.gmrf._constraints import (
    icar_constraints,
    interaction_constraints,
    random_walk_constraints,
    split_constraints,
)
from hymik.gmrf._errors import NotPositiveDefiniteError
from hymik.gmrf._gaussian import Cholesky, ConstrainedGaussian
from hymik.gmrf._structures import generalised_variance, icar, random_walk

__all__ = [
    "Cholesky",
    "ConstrainedGaussian",
    "NotPositiveDefiniteError",
    "generalised_variance",
    "icar",
    "icar_constraints",
    "interaction_constraints",
    "joint_precision",
    "kronecker",
    "projector",
    "random_walk",
    "random_walk_constraints",
    "split_constraints",
]
