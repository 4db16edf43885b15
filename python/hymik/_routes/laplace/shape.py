"""A model of the hyperparameters' joint posterior, and its marginals; see ridges.py."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from hymik._base.typing import Floats
from hymik._routes.laplace.chart import Chart
from hymik._routes.laplace.laplace import Laplace, Point
from hymik._routes.laplace.ridges import Ridge
from hymik._routes.laplace.walk import walk

_BINS = 2048
_DRAWS = 1000


@dataclass(frozen=True)
class Marginal:
    """One hyperparameter's posterior, as masses on an even grid of its internal scale."""

    grid: Floats
    masses: Floats

    def quantiles(self, probabilities: Floats) -> Floats:
        return np.interp(probabilities, np.cumsum(self.masses) - self.masses / 2, self.grid)


class Shape:
    def __init__(
        self, laplace: Laplace, mode: Point, chart: Chart, radius: float, restart: bool
    ) -> None:
        """Walks along every half-axis, with a first step of `radius` standard deviations."""
        self.mode, self.chart = mode, chart
        halves = [(axis, first) for axis in range(len(mode.theta)) for first in (-radius, radius)]
        walks = laplace.each(lambda one, half: walk(one, mode, chart, *half, restart), halves)
        pairs = list(zip(walks[::2], walks[1::2], strict=True))
        if any(len(left) + len(right) == 2 for left, right in pairs):
            raise FloatingPointError("the posterior cannot be evaluated beside its mode")
        self.ridges = [Ridge(left[:0:-1] + right) for left, right in pairs]
        # Whether the density was seen to fall away on every side.
        self.complete = max(knots[-1].height for knots in walks) < -1
        # How far the ridges bend where there is mass. The model is exact only if they are straight.
        self.strains = np.sqrt(
            [r.masses @ np.sum(r.bend(r.grid) ** 2, axis=1) for r in self.ridges]
        )
        self.strain = float(self.strains.sum())

    @property
    def log_integral(self) -> float:
        """The log marginal likelihood that this model implies."""
        volume = np.linalg.slogdet(self.chart.axes)[1]
        return float(self.mode.value + volume + sum(ridge.log_integral for ridge in self.ridges))

    def height(self, u: Floats) -> Floats:
        """The modelled L − L(mode) for distances u (points, axes)."""
        return np.sum([ridge.height(u[:, j]) for j, ridge in enumerate(self.ridges)], axis=0)

    def distances(self, scores: Floats) -> Floats:
        return np.column_stack([r.distance(scores[:, j]) for j, r in enumerate(self.ridges)])

    def scores(self, u: Floats) -> Floats:
        return np.column_stack([r.score(u[:, j]) for j, r in enumerate(self.ridges)])

    def theta(self, u: Floats) -> Floats:
        z = u + np.sum([ridge.bend(u[:, j]) for j, ridge in enumerate(self.ridges)], axis=0)
        return self.chart.theta(z)

    def draws(self) -> Floats:
        """Values of θ that stand for its posterior: a Latin hypercube in the normal scores."""
        scores = np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (len(self.ridges), 1))
        return self.theta(self.distances(np.random.default_rng(0).permuted(scores, axis=1).T))

    def marginals(self) -> list[Marginal]:
        """Each θ is a sum of independent parts, one for each axis, so their laws are convolved."""
        parts = []
        for j, ridge in enumerate(self.ridges):
            z = ridge.bend(ridge.grid)
            z[:, j] = ridge.grid
            parts.append((self.chart.theta(z) - self.mode.theta).T)
        return [
            self._convolved(centre, [part[i] for part in parts])
            for i, centre in enumerate(self.mode.theta)
        ]

    def _convolved(self, start: float, parts: list[Floats]) -> Marginal:
        # Bins no finer than the widest part's own grid leave no gaps between its masses.
        step = max(np.abs(np.diff(part)).max() for part in parts)
        step = max(2 * step, sum(np.ptp(part) for part in parts) / _BINS)
        masses = np.ones(1)
        for part, ridge in zip(parts, self.ridges, strict=True):
            share, lower = np.modf((part - part.min()) / step)
            bins, size = lower.astype(np.intp), int(lower.max()) + 2
            binned = np.bincount(bins, ridge.masses * (1 - share), size)
            binned += np.bincount(bins + 1, ridge.masses * share, size)
            masses, start = np.convolve(masses, binned), start + part.min()
        return Marginal(start + step * np.arange(len(masses)), masses)
