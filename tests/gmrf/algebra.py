"""Seeded precisions, and the dense answer for a constrained field."""

import numpy as np
from scipy import linalg, sparse

from support.tolerance import assert_close


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix, float)


def laplacian(size, density, seed):
    """Of a connected graph with random weights, so singular along the constant alone."""
    rng = np.random.default_rng(seed)
    weights = np.triu(rng.random((size, size)) * (rng.random((size, size)) < density), 1)
    weights += np.eye(size, k=1)
    order = rng.permutation(size)
    weights = (weights + weights.T)[np.ix_(order, order)]
    return sparse.csr_array(np.diag(weights.sum(axis=1)) - weights)


def definite(size, density=0.2, seed=0):
    extra = np.random.default_rng(seed).uniform(0.1, 2, size)
    return sparse.csr_array(laplacian(size, density, seed) + sparse.diags(extra))


def reference(precision, constraints=None):
    """The covariance N(N'QN)⁻¹N' and log|N'QN|, for an orthonormal basis N of the null space."""
    precision = dense(precision)
    if constraints is None:
        return np.linalg.inv(precision), np.linalg.slogdet(precision)[1]
    basis = linalg.null_space(np.atleast_2d(dense(constraints)), rcond=1e-12)
    reduced = basis.T @ precision @ basis
    return basis @ np.linalg.inv(reduced) @ basis.T, np.linalg.slogdet(reduced)[1]


def assert_exact(field, precision, constraints=None, tolerance=1e-8):
    covariance, logdet = reference(precision, constraints)
    size, scale = len(covariance), np.abs(covariance).max() or 1
    within = {"atol": tolerance * scale, "rtol": 0}
    assert_close(field.logdet(), logdet, atol=tolerance, rtol=1e-12)
    assert_close(field.variances(), covariance.diagonal(), **within)
    for shape in [(size,), (size, 0), (size, 1), (size, 3), (size, 130)]:
        b = np.random.default_rng(1).standard_normal(shape) / np.sqrt(size)
        assert_close(field.solve(b), covariance @ b, **within)
    selected = field.selected_inverse().tocoo()
    assert_close(selected.data, covariance[selected.row, selected.col], **within)
    stored = np.zeros((size, size), bool)
    stored[selected.row, selected.col] = True
    assert stored[dense(precision) != 0].all()
