"""The outputs' marginals as Gaussian mixtures, which is all that the summaries take.

A skewed marginal at one θ is a pair of normals with its mean and variance. An output that a
one-sided effect moves has instead one normal for each slice of that effect's posterior.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hymik._answers.summaries import moments
from hymik._base.machine import serial_blas
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.problem import Problem
from hymik._routes.laplace import Posterior, one_sided
from hymik._routes.laplace.loose import Loose, grouped

_BLOCK = 1 << 20  # outputs times components
# The pair's weights, how far apart it lies, and how a large skewness is toned down. They were
# chosen for the quantiles, the mean and the sd of a Poisson rate after 1 to 100 cases.
_PAIR, _APART, _TONE = np.array([0.35, 0.65]), 0.7, 0.2
_STEPS = np.array([1, -1]) * np.sqrt(_PAIR[::-1] / _PAIR)  # they have mean 0 and variance 1
# Skewness times sd. That of a log rate after one case is 1.46, and the pair serves up to there.
_STEEP = 1.5
_SLICES = ndtr(np.linspace(-3.5, 3.5, 71))


class Mixture(NamedTuple):
    weights: Floats  # (components)
    means: Floats  # (components, outputs)
    variances: Floats
    thetas: Floats  # (components, the family's hyperparameters)


class Marginals:
    def __init__(self, problem: Problem, posterior: Posterior) -> None:
        self._problem, self._posterior = problem, posterior
        self._thetas = problem.with_held(posterior.thetas)[:, problem.runs[-1]]

    @cached_property
    def sided(self) -> one_sided.OneSided | None:
        """The one-sided effects, if the fit held them."""
        return None if self._posterior.skews is None else one_sided.find(self._problem)

    @cached_property
    def loose(self) -> Loose | None:
        if self.sided is None:
            return None
        posterior, rows = self._posterior, np.arange(self._problem.likelihood.size)
        with serial_blas(), np.errstate(all="ignore"):
            theta = posterior.weights @ self._thetas
            return Loose(self._problem, self.sided, *posterior.pooled(rows), theta)

    def is_loose(self, where: Integers) -> Booleans:
        moved = np.zeros(self._posterior.means.shape[1], dtype=bool)
        if self.loose is not None:
            moved[: len(self.loose.loadings)] = self.loose.loadings.any(axis=1)
        return moved[where]

    def summarise(self, where: Integers, summary: Callable[[Mixture, Integers], Floats]) -> Floats:
        """A row for each of the outputs `where`. The `summary` gets the mixtures of some of them,
        and their positions in `where`."""
        loose, table = self.is_loose(where), None
        kinds = (
            (self._skewed, np.flatnonzero(~loose), 2 * len(self._thetas)),
            (self._sliced, np.flatnonzero(loose), len(_SLICES)),
        )
        for mixture, positions, components in kinds:
            for start in range(0, len(positions), size := max(_BLOCK // components, 1)):
                part = summary(mixture(where[own := positions[start : start + size]]), own)
                table = np.empty((len(where), *part.shape[1:])) if table is None else table
                table[own] = part
        return summary(self._skewed(where), where) if table is None else table

    def cut_off(self, where: Integers) -> Integers:
        """Those whose marginal is wide and ends steeply above, as where an area has no case."""
        posterior, found = self._posterior, np.zeros(len(where), dtype=bool)
        if posterior.skews is not None:
            for skews, variances in zip(posterior.skews, posterior.variances, strict=True):
                found |= skews[where] * np.sqrt(np.abs(variances[where])) < -_STEEP
        return where[found & ~self.is_loose(where)]

    def of_exponential(self, where: Integers) -> Floats:
        """The means and sds of exp(η) for such outputs, which a normal's tail would decide.

        Tilting a log gamma by e^{tη} leaves it about the variance v/(1 + at), with a = −skew·sd.
        That is the second derivative of its cumulant generating function.
        """
        posterior = self._posterior
        assert posterior.skews is not None
        means, variances = posterior.means[:, where], posterior.variances[:, where]
        a = np.maximum(-posterior.skews[:, where] * np.sqrt(variances), 1e-4)
        one, two = (variances * ((1 + a * t) * np.log1p(a * t) - a * t) / a**2 for t in (1, 2))
        with np.errstate(over="ignore", invalid="ignore"):
            centres = np.exp(means + one)
            found = moments(posterior.weights, centres, centres**2 * np.expm1(two - 2 * one))
        return np.nan_to_num(np.column_stack(found), nan=np.inf, posinf=np.inf)

    def _skewed(self, where: Integers) -> Mixture:
        posterior = self._posterior
        means, variances = posterior.means.take(where, 1), posterior.variances.take(where, 1)
        if posterior.skews is None:
            return Mixture(posterior.weights, means, variances, self._thetas)
        skews = np.clip(posterior.skews.take(where, 1).astype(np.float64), -1.4, 1.4)
        root = np.cbrt(skews / (1 + _TONE * np.abs(skews)))
        # With means ae and variances 1 − a² + be, the third cumulant is a³E[e³] + 3ab.
        slope = (1 - _APART**3 * (_PAIR @ _STEPS**3)) / (3 * _APART)
        gaps, squares = _APART * root * np.sqrt(np.maximum(variances, 0)), root * root * variances
        return Mixture(
            np.outer(_PAIR, posterior.weights).ravel(),
            np.vstack([means + step * gaps for step in _STEPS]),
            np.vstack([variances + (slope * step - _APART**2) * squares for step in _STEPS]),
            np.tile(self._thetas, (2, 1)),
        )

    def _sliced(self, where: Integers) -> Mixture:
        assert self.loose is not None
        points, loadings = self.loose.points, self.loose.loadings[where]
        starts = np.r_[0, np.round(_SLICES * len(points))].astype(np.intp)
        counts = np.diff(starts, append=len(points))
        group_of, examples = grouped(loadings)
        centres, spreads = np.empty((2, len(counts), len(examples)))
        for i, loading in enumerate(loadings[examples]):
            values = np.sort(np.einsum("pd,d", points, loading))
            centres[:, i] = np.add.reduceat(values, starts) / counts
            values -= np.repeat(centres[:, i], counts)
            spreads[:, i] = np.add.reduceat(values * values, starts) / counts
        means, variances = self._posterior.pooled(where)
        thetas = np.tile(self._posterior.weights @ self._thetas, (len(counts), 1))
        return Mixture(
            counts / len(points),
            means + centres[:, group_of],
            variances + spreads[:, group_of],
            thetas,
        )
