"""Proposals of θ: a mixture of t distributions in the shape of some draws.

A few components follow skewed and bent posteriors, and their tails are heavier than any prior's.
"""

import numpy as np
from scipy.special import softmax

from hymik._base.typing import Floats

_DEGREES = 8
_MOST_COMPONENTS = 6
_DRAWS_PER_PARAMETER = 15
_ROUNDS = 25
# A draw weighs its density to minus this power, down to this depth below the median log density.
_FLATTENING, _DEEPEST = 0.3, 10.0
# One more component covers all draws this many times over, with this weight.
_WIDE, _WIDE_SHARE = 1.8, 0.1


class Proposal:
    def __init__(self, draws: Floats) -> None:
        """For draws (draws, free hyperparameters)."""
        size = draws.shape[1]
        self.centre = draws.mean(axis=0)
        gaps = draws - self.centre
        self.root = np.linalg.cholesky(gaps.T @ gaps / len(draws) + 1e-12 * np.eye(size))
        points = np.linalg.solve(self.root, gaps.T).T
        self._fit(points, np.ones(len(points)))
        # A chain sticks where the proposal is too thin, and only wastes a move where it is too
        # thick. So a second fit gives more weight to the outlying draws.
        heights = self.log_density(draws)
        weights = np.exp(-_FLATTENING * np.maximum(heights - np.median(heights), -_DEEPEST))
        self._fit(points, weights / weights.mean())

    def _fit(self, points: Floats, weights: Floats) -> None:
        size, (shares, means, roots) = points.shape[1], _mixture(points, weights)
        self._shares = np.append((1 - _WIDE_SHARE) * shares, _WIDE_SHARE)
        self._means = self.centre + np.vstack([means, np.zeros(size)]) @ self.root.T
        self._roots = self.root @ np.array([*roots, _WIDE * np.eye(size)])
        self._inverses = np.linalg.inv(self._roots)
        self._heights = np.log(self._shares) - np.linalg.slogdet(self._roots)[1]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self._shares), count, p=self._shares)
        noise = rng.standard_normal((count, len(self.centre)))
        noise *= np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
        return self._means[chosen] + np.einsum("nij,nj->ni", self._roots[chosen], noise)

    def log_density(self, thetas: Floats) -> Floats:
        """Up to a constant, for (count, free hyperparameters)."""
        squares = _squares(thetas, self._means, self._inverses)
        tails = (_DEGREES + len(self.centre)) / 2 * np.log1p(squares / _DEGREES)
        return np.logaddexp.reduce(self._heights[:, None] - tails, axis=0)


def _squares(points: Floats, means: Floats, inverses: Floats) -> Floats:
    """Squared distances (components, points)."""
    return np.square(inverses @ (points.T - means[:, :, None])).sum(axis=1)


def _mixture(points: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Normal components' shares, means and roots for standardised points, by the EM algorithm."""
    size = points.shape[1]
    # A chain repeats a value until it accepts another.
    distinct = np.unique(points[:, 0], return_index=True)[1]
    parameters = (size + 1) * (size + 2) // 2
    count = min(max(len(distinct) // (_DRAWS_PER_PARAMETER * parameters), 1), _MOST_COMPONENTS)
    odds = weights[distinct] / weights[distinct].sum()
    means = points[np.random.default_rng(0).choice(distinct, count, replace=False, p=odds)]
    shares, roots = np.ones(count), np.tile(np.eye(size), (count, 1, 1))
    # So many imagined points of the common shape keep a component from closing in on a few draws.
    imagined = size + 4
    for _ in range(_ROUNDS if count > 1 else 1):
        heights = np.log(shares) - np.linalg.slogdet(roots)[1]
        squares = _squares(points, means, np.linalg.inv(roots))
        members = weights * softmax(heights[:, None] - squares / 2, axis=0)
        shares = members.sum(axis=1) + 1e-9
        means = members @ points / shares[:, None]
        gaps = points - means[:, None]
        scatter = (members[:, :, None] * gaps).swapaxes(1, 2) @ gaps + imagined * np.eye(size)
        roots = np.linalg.cholesky(scatter / (shares + imagined)[:, None, None])
    return shares / shares.sum(), means, roots
