from collections.abc import Sequence

import numpy as np

from hymik._base.typing import Floats
from hymik._model.structures.base import LOG_2PI
from hymik.priors import Normal


class FixedEffects:
    """The intercept and the slopes, β = mean + Tb.

    The engine's variables b go with centred covariates, which keeps a covariate such as the year
    from swamping the factorisation. T has determinant one, so no density changes.
    The intercept's prior is on the predictor where the covariates are zero, or else at `anchor`.
    """

    def __init__(self, priors: Sequence[Normal], centres: Floats, anchor: Floats | None) -> None:
        self.size = len(priors)
        self.priors, self.centres = tuple(priors), centres
        self.mean = np.array([prior.mean for prior in priors])
        self.transform = np.eye(self.size)
        self.transform[0, 1:] = -centres
        precisions = np.array([prior.precision for prior in priors])
        self.flat = precisions == 0
        self.anchored, given = anchor is not None and self.size > 1, self.transform.copy()
        if anchor is not None:
            given[0, 1:] += anchor
            self.mean[0] -= anchor @ self.mean[1:]
        self.precision = given.T @ (precisions[:, None] * given)
        self.log_normaliser = float(np.sum(np.log(precisions[precisions > 0]) - LOG_2PI) / 2)

    def design(self, covariates: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Coefficients of b and offsets: for each row of `covariates`, and then for β itself."""
        rows = np.column_stack([np.ones(len(covariates)), covariates - self.centres])
        offsets = offsets + self.mean[0] + covariates @ self.mean[1:]
        return np.vstack([rows, self.transform]), np.concatenate([offsets, self.mean])
