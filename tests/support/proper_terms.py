"""Random effects that are defined by a covariance, as in the textbooks, and then constrained."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg


@dataclass(frozen=True)
class ProperTerm:
    covariance: Callable  # of the hyperparameters' values, by name
    constraints: np.ndarray

    def coordinates(self, name, jitter):
        """As `Term.coordinates`."""
        basis = np.linalg.svd(self.constraints)[2][len(self.constraints) :].T

        def prior(values):
            precisions, vectors = linalg.eigh(
                basis.T @ linalg.solve(self.covariance(values), basis)
            )
            return vectors.T, precisions

        return basis, prior


def proper_temporal(kind, constraints):
    steps = np.arange(constraints.shape[1])

    def covariance(values):
        rho = values["rho"] if kind == "ar1" else 0.0
        return linalg.toeplitz(rho**steps) / values["tau_temporal"]

    return ProperTerm(covariance, constraints)


def proper_spatial(kind, icar, jitter):
    """BYM's structured part is integrated out, which leaves γ with no constraint of its own."""
    identity = np.eye(icar.root.shape[1])
    basis, eigenvalues = icar.diagonalise(jitter)
    structured = (basis / eigenvalues) @ basis.T

    def covariance(values):
        if kind == "bym":
            return structured / values["tau_spatial"] + identity / values["tau_spatial_iid"]
        if kind == "bym2":
            unit = values["phi"] * structured + (1 - values["phi"]) * identity
        else:
            share = values["lambda"] if kind == "leroux" else 0.0
            unit = linalg.inv(share * icar.root.T @ icar.root + (1 - share) * identity)
        return unit / values["tau_spatial"]

    return ProperTerm(covariance, np.ones((0 if "bym" in kind else 1, len(identity))))
