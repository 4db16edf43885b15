"""Integration over a θ so vague that it decides the predictors' variances, as on sparse data.

Two things then go wrong. The shape takes its axes as independent, but variances that add up are
not. And the CCD stops short of the small precisions, which hold little mass and much variance.

Both are mended from the points in hand. What the shape misses of L at them is interpolated over a
lattice of θ, which then stands for the posterior. Each marginal, and the weights of the CCD with
the walks' far points, are tilted until they have the lattice's moments. The work is in *levels*:
the sd for a precision or a size, and its own scale for any other hyperparameter. A long tail of
large precisions, in which nothing changes, is there a single point.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from hymik._base.typing import Floats
from hymik._model.problem import Problem
from hymik._routes.laplace import ccd
from hymik._routes.laplace.laplace import Mixture, Point
from hymik._routes.laplace.lattice import lattice
from hymik._routes.laplace.shape import Marginal, Shape

# θ is vague if it gives the log of the predictors' average variance an sd above this.
_VAGUE = 0.2
# The lattice: its points, how much wider than the shape it is, and its furthest normal score.
_POINTS, _WIDER, _FURTHEST = 512, 1.4, 4.0
# The interpolation's kernel is Π (1 + _HEIGHT · exp(−½ gap²/_LENGTH²)), with gaps in the levels'
# sds. This share of its variance is noise.
_LENGTH, _HEIGHT, _NOISE = 1.7, 2.0, 3e-3
# A walk's point joins the design if a level lies so many sds outside the design's.
_OUTSIDE = 0.5
# Newton's steps towards a tilt: of a marginal, and of the design, whose far points change more.
_FEW_STEPS, _STEPS = 3, 25
# The normal scores at which a marginal's tilt is found, and past which it is constant.
_SCORES, _FAR = np.linspace(-4, 4, 41), 3.0


class Mended(Shape):
    """A shape whose marginals are tilted, in their own normal scores, until their moments have
    changed as they would by some `changes` of mass at some `thetas`."""

    def __init__(self, shape: Shape, thetas: Floats, changes: Floats) -> None:
        vars(self).update(vars(shape))
        self._before, self._after = shape.marginals(), []
        normal, own = softmax(-(_SCORES**2) / 2), _powers(_SCORES[:, None].clip(-_FAR, _FAR))
        own -= normal @ own
        for marginal, theta in zip(self._before, thetas.T, strict=True):
            scores = ndtri(_below(marginal).clip(ndtr(-_FAR), ndtr(_FAR)))
            change = changes @ _powers(np.interp(theta, marginal.grid, scores)[:, None])
            tilt = ccd.balance(np.log(normal), own - change, _FEW_STEPS)
            masses = marginal.masses * np.exp(np.interp(scores, _SCORES, tilt))
            self._after.append(Marginal(marginal.grid, masses / masses.sum()))

    def marginals(self) -> list[Marginal]:
        return self._after

    def draws(self) -> Floats:
        """Each keeps its rank."""
        columns = zip(super().draws().T, self._before, self._after, strict=True)
        return np.column_stack(
            [new.quantiles(np.interp(theta, old.grid, _below(old))) for theta, old, new in columns]
        )


def mended(
    problem: Problem, shape: Shape, rule: str, mixture: Mixture, places: Floats
) -> tuple[Shape, Mixture]:
    """The shape that gives the hyperparameters' marginals, and the mixture. The `places` are its
    points' distances along the shape's axes."""
    if rule not in ("ccd", "grid"):
        return shape, mixture
    points, weights, evidence = mixture
    sizes = np.log([point.variances[: problem.likelihood.size].mean() for point in points])
    if not weights @ (sizes - weights @ sizes) ** 2 > _VAGUE**2:
        return shape, mixture

    if rule == "grid":
        # It has the tails, and is itself a lattice. It leaves out the shape's bends.
        modelled = softmax(np.log(weights + 1e-300) - _misses(shape, points, places))
        thetas = np.vstack([*(point.theta for point in points), shape.theta(places)])
        return Mended(shape, thetas, np.r_[weights, -modelled]), mixture

    knots = [knot for ridge in shape.ridges for knot in ridge.knots if knot.point not in points]
    known = [*points, *(knot.point for knot in knots)]
    misses = _misses(shape, known, np.vstack([places, *(knot.z - knot.bend for knot in knots)]))
    scores, modelled = _normals(len(shape.ridges))
    everywhere = _levels(problem, thetas := shape.theta(shape.distances(scores)))
    levels = _levels(problem, np.array([point.theta for point in known]))
    centre = modelled @ everywhere
    sds = np.sqrt(modelled @ (everywhere - centre) ** 2) + 1e-300
    levels, everywhere = (levels - centre) / sds, (everywhere - centre) / sds
    masses = softmax(np.log(modelled) + _interpolated(levels, misses, everywhere))
    points, weights = _extended(known, levels, weights, everywhere, masses)
    return Mended(shape, thetas, masses - modelled), (points, weights, evidence)


def _misses(shape: Shape, points: list[Point], places: Floats) -> Floats:
    return np.array([point.value for point in points]) - shape.mode.value - shape.height(places)


@cache
def _normals(dimension: int) -> tuple[Floats, Floats]:
    """Scores (points, axes) and masses that stand for a standard normal, far into its tails."""
    half, tail = lattice(_POINTS // 2, dimension), ndtr(-_FURTHEST / _WIDER)
    scores = _WIDER * ndtri(tail + (1 - 2 * tail) * np.vstack([half, 1 - half]))
    return scores, softmax(np.sum(scores**2, axis=1) * (_WIDER**-2 - 1) / 2)


def _levels(problem: Problem, thetas: Floats) -> Floats:
    free = [each for each in problem.hyperparameters if each.held is None]
    return np.column_stack(
        [
            np.exp(-theta / 2) if each.kind in ("precision", "size") else each.natural(theta)
            for each, theta in zip(free, thetas.T, strict=True)
        ]
    )


def _interpolated(at: Floats, values: Floats, wanted: Floats) -> Floats:
    """By kriging, and within the range of the `values`."""
    kernel = np.ones((len(at) + len(wanted), len(at)))
    for own in np.vstack([at, wanted]).T / (np.sqrt(2) * _LENGTH):
        kernel *= 1 + _HEIGHT * np.exp(-(np.subtract.outer(own, own[: len(at)]) ** 2))
    square = kernel[: len(at)] + _NOISE * kernel[0, 0] * np.eye(len(at))
    found = kernel[len(at) :] @ np.linalg.solve(square, values)
    return found.clip(values.min(), values.max())


def _powers(x: Floats) -> Floats:
    return np.hstack([x, x * x, x * x * x / 2])


def _below(marginal: Marginal) -> Floats:
    return np.cumsum(marginal.masses) - marginal.masses / 2


def _extended(
    points: list[Point], levels: Floats, weights: Floats, everywhere: Floats, masses: Floats
) -> tuple[list[Point], Floats]:
    """The design, which has the first `points` and these `weights`, with the far ones of the rest.

    Each starts from the mass that is nearest to it, and from a part of its weight in the design.
    """
    design = levels[: len(weights)]
    outside = (levels < design.min(axis=0) - _OUTSIDE) | (levels > design.max(axis=0) + _OUTSIDE)
    kept = np.r_[np.arange(len(weights)), np.flatnonzero(outside.any(axis=1))]
    nearest = np.argmax(everywhere @ levels[kept].T - np.sum(levels[kept] ** 2, axis=1) / 2, axis=1)
    start = np.bincount(nearest, masses, len(kept))
    start[: len(weights)] += (weights - start[: len(weights)]) / 4
    kept, logs = kept[start > 0], np.log(start[start > 0])
    # No weights can give the moments of what lies beyond every point.
    levels = levels[kept]
    wanted = masses @ _powers(everywhere.clip(levels.min(axis=0), levels.max(axis=0)))
    logs += ccd.balance(logs, _powers(levels) - wanted, _STEPS)
    return [points[k] for k in kept], softmax(logs)
