"""Each structure as a covariance, with its null space written out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.sparse.csgraph import connected_components


def complement(columns):
    """An orthonormal basis of what is orthogonal to some independent columns."""
    return np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :]


@dataclass(frozen=True)
class Factor:
    """`covariance` lives on the complement of `removed` and `flat`, which hold columns."""

    covariance: np.ndarray
    removed: np.ndarray
    flat: np.ndarray  # orthonormal, and orthogonal to `removed`
    intrinsic: bool = True

    def spectrum(self):
        """Orthonormal directions that span the effects, and their precisions: zero where flat."""
        basis = complement(np.hstack([self.removed, self.flat]))
        variances, vectors = np.linalg.eigh(basis.T @ self.covariance @ basis)
        precisions = np.concatenate([1 / variances, np.zeros(self.flat.shape[1])])
        return np.hstack([basis @ vectors, self.flat]), precisions

    def precision(self):
        directions, precisions = self.spectrum()
        return (directions * precisions) @ directions.T

    def without_flat(self):
        return replace(self, removed=np.hstack([self.removed, self.flat]), flat=self.flat[:, :0])

    def times(self, variance):
        return replace(self, covariance=variance * self.covariance)

    def scaled(self):
        return self.times(np.exp(-np.log(np.diag(self.covariance)).mean()))


def proper(covariance):
    nothing = np.zeros((len(covariance), 0))
    return Factor(covariance, nothing, nothing, intrinsic=False)


def singular(precision, removed, flat):
    basis = complement(np.hstack([removed, flat]))
    return Factor(basis @ linalg.solve(basis.T @ precision @ basis, basis.T), removed, flat)


def line(size):
    """The centred straight line of unit length, as a column."""
    steps = np.arange(size) - (size - 1) / 2
    return steps[:, None] / np.linalg.norm(steps)


def walk(size, order, cyclic):
    identity = np.eye(size)
    differences = np.diff(np.vstack([identity, identity[: order * cyclic]]), order, axis=0)
    slopes = int(order == 2 and not cyclic)
    return singular(differences.T @ differences, np.ones((size, 1)), line(size)[:, :slopes])


def autoregression(size, first, second=0.0):
    """Correlations from two partial autocorrelations, by the Yule-Walker equations."""
    correlations = [1.0, first, first**2 + second * (1 - first**2)]
    coefficients = linalg.solve(linalg.toeplitz(correlations[:2]), correlations[1:])
    while len(correlations) < size:
        correlations.append(coefficients @ [correlations[-1], correlations[-2]])
    return proper(linalg.toeplitz(correlations[:size]))


def icar(area_map, scale):
    adjacency = area_map.adjacency()
    laplacian, covariance = np.diag(adjacency.sum(axis=1)) - adjacency, np.eye(len(adjacency))
    sums = np.zeros((len(adjacency), 0))
    for members in area_map.components():
        if len(members) > 1:
            block, ones = np.ix_(members, members), np.ones((len(members), 1))
            component = singular(laplacian[block], ones, ones[:, :0])
            covariance[block] = (component.scaled() if scale else component).covariance
            sums = np.column_stack([sums, np.isin(np.arange(len(adjacency)), members)])
    return Factor(covariance, sums, sums[:, :0])


def generic(matrix, labels):
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.loc[labels, labels].to_numpy()
    matrix = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    null_space = linalg.null_space(matrix, 1e-10)
    if not null_space.size:
        return proper(linalg.inv(matrix))
    count, block = connected_components(matrix != 0)
    constants = np.eye(count)[block]
    sums = constants[:, np.abs(matrix @ constants).max(axis=0) < 1e-10]
    return singular(matrix, sums, null_space @ complement(null_space.T @ sums))


def factors_of(call, labels, problem, values):
    """One factor, or for BYM and BYM2 the structured and the independent one.

    `values` holds the call's own hyperparameters; for BYM, the ratio of the two precisions.
    """
    size, kind, options = len(labels), call.kind, call.options
    if kind == "iid":
        return [proper(np.eye(size))]
    if kind in ("ar1", "ar2"):
        return [autoregression(size, *values)]
    if kind in ("rw1", "rw2"):
        factor = walk(size, int(kind[-1]), options.get("cyclic", "period" in options))
        return [factor.scaled() if problem.scale else factor]
    if kind == "generic":
        factor = generic(problem.structures[options["structure"]], labels)
        return [factor.scaled() if options.get("scale") else factor]

    area_map = problem.structures[options["graph"]] if "graph" in options else problem.map
    structured = icar(area_map, problem.scale or kind == "bym2")
    if kind == "icar":
        return [structured]
    (value,) = values
    if kind == "leroux":
        return [proper(linalg.inv((1 - value) * np.eye(size) + value * structured.precision()))]
    directions, precisions = structured.spectrum()
    jittered = (directions / (precisions + problem.jitter)) @ directions.T
    shares = (value, 1 - value) if kind == "bym2" else (1, 1 / value)
    return [replace(structured, covariance=shares[0] * jittered), proper(shares[1] * np.eye(size))]
