"""Coordinates z in which the hyperparameters' posterior is close to a product."""

import math

import numpy as np
from scipy.special import expit

from hymik._base.typing import Booleans, Floats

# Two variances whose logarithms correlate below this may be sharing out one total.
_RIVALRY = -0.2


class Chart:
    """θ = mode + Mz, where MM' is the inverse of the curvature.

    Of all such M, this one keeps its axes closest to the hyperparameters' own.
    """

    def __init__(self, centre: Floats, covariance: Floats) -> None:
        self.centre = centre
        sds = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(sds, sds))
        self.axes = sds[:, None] * (vectors * np.sqrt(values) @ vectors.T)

    def theta(self, z: Floats) -> Floats:
        """For z of shape (..., axes)."""
        return self.centre + z @ self.axes.T

    def jacobian(self, z: Floats) -> Floats:
        """dθ/dz. Its determinant is the same everywhere."""
        return self.axes


class RivalChart(Chart):
    """For two variances of which the data know mainly the sum, as in BYM.

    Their posterior lies along an L in θ, and is straight in the sum's logarithm and the log ratio
    v = θ_i − θ_j. The change of variables is a shear, so it keeps volumes.
    """

    def __init__(self, centre: Floats, covariance: Floats, i: int, j: int) -> None:
        self._ratio, self._both = np.zeros((2, len(centre)))
        self._ratio[[i, j]], self._both[[i, j]] = (1, -1), 1
        # The first one's share of the sum, chosen so that the sum and the ratio are uncorrelated.
        self._share = float(
            -(covariance @ self._ratio)[j] / (self._ratio @ covariance @ self._ratio)
        )
        change = np.eye(len(centre))
        change[i, [i, j]], change[j] = (self._share, 1 - self._share), self._ratio
        super().__init__(centre, change @ covariance @ change.T)
        self.axes = np.linalg.solve(change, self.axes)

    def theta(self, z: Floats) -> Floats:
        v, p = z @ (self._ratio @ self.axes), self._share
        lift = np.logaddexp(math.log(p), math.log(1 - p) + v) - (1 - p) * v
        return super().theta(z) + np.multiply.outer(lift, self._both)

    def jacobian(self, z: Floats) -> Floats:
        along, p = self._ratio @ self.axes, self._share
        slope = expit(along @ z + math.log((1 - p) / p)) - (1 - p)
        return self.axes + slope * np.outer(self._both, along)


def charts(
    centre: Floats, curvature: Floats, is_variance: Booleans
) -> tuple[list[Chart], list[int]]:
    """The charts that are worth a try, the likelier first, and the axes in which they differ."""
    covariance = np.linalg.inv(curvature)
    sds = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(sds, sds) * np.outer(is_variance, is_variance)
    i, j = divmod(int(np.argmin(np.triu(correlations))), len(centre))
    found = [Chart(centre, covariance)]
    if correlations[i, j] < _RIVALRY:
        found.insert(int(correlations[i, j] > -0.6), RivalChart(centre, covariance, i, j))
    return found, [i, j]
