"""The terms that follow Laplace's approximation at one θ, from what a point already knows.

With K = AΣA', v its diagonal, w = −ℓ″, t = ℓ‴, f = ℓ⁗ and c = ½K(t ∘ v), an output whose
covariances with the predictors are k has

    the third cumulant   κ = Σ t_j k_j³
    the further variance     Σ d_j k_j²,      d = ½f ∘ v + t ∘ c + ½t ∘ κ/v,

and L gains ⅛Σ f v² + ¼Σ t v c + Σ t κ/12. A factor gives v but not K, so each sum is closed by the
output's *share* Σ|w_j|k_j² / variance, the part of its variance that more data would remove. Shares
are measured once, at the mode of θ, and so are the fixed effects' whole k.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik._base.typing import Floats, Sparse
from hymik._model.families import Likelihood
from hymik._model.problem import Problem

# For the difference that gives ℓ⁗, in η.
_STEP = 1e-7
_TINY = 1e-300
# A ratio to |w| beyond this comes from a weight that is passing through zero.
_WILD = 3.0
# An effect whose own rows have less leverage than this takes after all rows.
_FAINT = 0.01
# The least part of a predictor's variance that is laid to other rows than its own.
LEAST_REST = 1e-3


class Reach(NamedTuple):
    """How far the data bear on each output."""

    shares: Floats
    covariances: Floats  # (fixed effects, predictors with data)


class Local(NamedTuple):
    """w, t and f, as (points, predictors with data)."""

    weights: Floats
    third: Floats
    fourth: Floats


def derivatives(likelihood: Likelihood, eta: Floats, theta: Floats) -> Floats:
    """The rows ℓ′, w, t and f."""
    third, beside = likelihood.third(eta, theta), likelihood.third(eta + _STEP, theta)
    return np.array([*likelihood.derivatives(eta, theta), third, (beside - third) / _STEP])


class Series:
    """Its methods take and give arrays with a row for each of some points."""

    def __init__(
        self, problem: Problem, z: Sparse, reach: Reach, variances: Floats, at: Local
    ) -> None:
        """All but the problem are those of one point; `z` takes the effects to the predictors."""
        self._seen = seen = problem.likelihood.size
        self._rows = rows = len(problem.predictors)
        self._first = first = rows + problem.fixed.size  # of the effects
        self._squares = reach.covariances * reach.covariances
        self._cubes = self._squares * reach.covariances
        # Beside its own row, whose part is the leverage, a predictor has the share φ of the rest.
        own = np.zeros(rows)
        own[:seen] = np.abs(at.weights[0]) * variances[:seen]
        self._phi = np.clip((reach.shares[:rows] - own) / np.maximum(1 - own, LEAST_REST), 0, 1)
        self._cubic = self._phi * np.sqrt(self._phi)
        sizes = np.abs(at.third[0]) * variances[:seen] ** 2 * np.maximum(1 - own[:seen], 0) + _TINY
        self._typical = float(sizes @ self._cubic[:seen] / sizes.sum())
        self._shares, self._variances = np.clip(reach.shares[first:], 0, 1), variances[first:]

        self._onto = sparse.csr_array((z.data * z.data, z.indices, z.indptr), z.shape)
        self._from = self._odd = _first_rows(z, z.data * z.data, seen)
        if np.any(z.data != 1):
            self._odd = _first_rows(z, z.data**3, seen)

    def gain(self, at: Local, v: Floats, coupling: Floats) -> Floats:
        """What L gains, given the `coupling` ¼Σ t v c.

        Far outside its range the series grows without bound, and would lift a tail of θ. So it is
        damped where a typical variance, among the rows that count, passes one.
        """
        pushes, bends = at.third * v, at.fourth * v * v
        gain = bends.sum(axis=1) / 8 + (1 + 2 * self._typical / 3) * coupling
        gain += (1 - self._typical) * np.einsum("kr,kr,kr->k", pushes, pushes, v) / 12
        sizes = np.abs(bends, out=bends)
        return gain / np.hypot(1, np.einsum("kr,kr->k", sizes, v) / (2 * sizes.sum(axis=1) + _TINY))

    def skewing(self, at: Local, v: Floats, shifts: Floats) -> Floats:
        """κ/v of the first predictors, given their variances and their `shifts` c."""
        seen = self._seen
        found = 2 * self._cubic[: shifts.shape[1]] * shifts
        found[:, :seen] += (1 - self._cubic[:seen]) * at.third * v[:, :seen] ** 2
        return found

    def terms(
        self, at: Local, variances: Floats, skewing: Floats, softening: Floats
    ) -> tuple[Floats, Floats]:
        """κ and Σ d_j k_j² of every output, both over its variance, for the `softening` d.

        The other rows' d/|w| is averaged over those that take the same effects.
        """
        seen, rows, first = self._seen, self._rows, self._first
        s, sizes = variances[:, first:], np.abs(at.weights)
        # An effect's share follows θ: while it is small, it grows as the variance does.
        shares = self._shares * s
        shares /= shares + (1 - self._shares) * self._variances + _TINY
        above, below = s * (self._from @ softening.T).T, s * (self._from @ sizes.T).T
        size = sizes.sum(axis=1, keepdims=True) + _TINY
        overall = softening.sum(axis=1, keepdims=True) / size
        odd = np.clip(s * (self._odd @ at.third.T).T / (below + _FAINT), -_WILD, _WILD)
        even = np.clip((above + _FAINT * overall) / (below + _FAINT), -_WILD, _WILD)
        # The level of all rows counts as one more effect, with the variance 1/Σ|w|.
        near = ((self._onto @ above.T).T + overall) / ((self._onto @ below.T).T + 1)
        near *= self._phi
        near[:, :seen] *= np.maximum(1 - sizes * variances[:, :seen], 0)
        near[:, :seen] += softening * variances[:, :seen]
        fixed = variances[:, rows:first] + _TINY
        return (
            np.hstack(
                [skewing, at.third @ self._cubes.T / fixed, s * shares * np.sqrt(shares) * odd]
            ),
            np.hstack([near, softening @ self._squares.T / fixed, shares * even]),
        )


def _first_rows(z: Sparse, values: Floats, count: int) -> sparse.csc_array:
    """Transposed, and with other values."""
    end = z.indptr[count]
    return sparse.csc_array(
        (values[:end], z.indices[:end], z.indptr[: count + 1]), (z.shape[1], count)
    )
