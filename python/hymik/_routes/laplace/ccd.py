"""Integration on a central composite design (Rue, Martino and Chopin 2009, section 6.5)."""

import math
from itertools import combinations

import numpy as np
from scipy.special import logsumexp, softmax

from hymik._base.typing import Floats
from hymik._routes.laplace.laplace import Laplace, Mixture, Point
from hymik._routes.laplace.shape import Shape

_STRETCH = 1.1
# A point of a walk serves as an axial point if its normal score is this close to the design's.
_REUSE = 0.25


def radius(dimension: int) -> float:
    return _STRETCH * math.sqrt(max(dimension, 2.5))


def corners(dimension: int) -> Floats:
    """A two-level factorial design of resolution V: no four columns multiply to a constant."""
    if dimension < 2:
        return np.zeros((0, dimension))
    columns: list[int] = []
    while len(columns) < dimension:
        taken = {a ^ b ^ c for a, b, c in combinations([0, 0, 0, *columns], 3)}
        columns.append(min(set(range(max(taken) + 2)) - taken))
    runs = range(1 << max(columns).bit_length())
    return np.array([[(-1.0) ** (run & column).bit_count() for column in columns] for run in runs])


def integrate(laplace: Laplace, shape: Shape, axial_only: bool = False) -> tuple[Mixture, Floats]:
    """The design's points and weights and the log marginal likelihood, and the points' distances.

    The design is laid out in normal scores, so each half-axis gets the scale of its own quantiles.
    The centre comes first, then each axis's pair, then the corners.
    """
    dimension = len(shape.ridges)
    axial = np.kron(np.eye(dimension), [[-radius(dimension)], [radius(dimension)]])
    design = axial if axial_only else np.vstack([axial, _STRETCH * corners(dimension)])
    distances = shape.distances(design)
    known: dict[int, Point | None] = {}
    for row, score in enumerate(axial.sum(axis=1)):
        ridge = shape.ridges[row // 2]
        misses = np.abs(ridge.score(np.array([knot.distance for knot in ridge.knots])) - score)
        knot = ridge.knots[np.argmin(misses)]
        if misses.min() < _REUSE and knot.distance:
            known[row], distances[row] = knot.point, knot.z - knot.bend

    def visit(one: Laplace, theta: Floats) -> Point | None:
        near = shape.mode
        if one.stride(near, theta - near.theta) < 1:  # a walk has already come part of the way
            walked = (knot.point for ridge in shape.ridges for knot in ridge.knots)
            near = min(walked, key=lambda point: np.abs(point.theta - theta).max())
        point = one.attempt(theta, near)
        return None if point is None else point.lightened()

    wanted = [row for row in range(len(design)) if row not in known]
    known |= dict(zip(wanted, laplace.each(visit, shape.theta(distances[wanted])), strict=True))
    reached = {row: point for row, point in sorted(known.items()) if point is not None}
    points = [shape.mode, *reached.values()]
    places = np.vstack([np.zeros(dimension), distances[list(reached)]])

    centre = 1 - dimension / radius(dimension) ** 2
    rule = np.full(len(points), (1 - centre) / max(len(points) - 1, 1))
    rule[0] = centre
    values = np.array([point.value for point in points])
    logs = np.log(rule) + values - shape.mode.value - shape.height(places)
    # The points depart from the ideal design, so the rule is tilted until it gives their scores
    # mean zero and variance one.
    scores = shape.scores(places)
    weights = softmax(logs + balance(np.log(rule), np.hstack([scores, scores**2 - 1])))
    return (points, weights, shape.log_integral + float(logsumexp(logs))), places


def balance(logs: Floats, moments: Floats, steps: int = 8) -> Floats:
    """The least change to log weights that gives each column of `moments` about the mean zero."""
    ridge, tilt = 1e-3 * np.eye(moments.shape[1]), np.zeros(moments.shape[1])
    for _ in range(steps):
        tilted = logs + moments @ tilt
        weights = np.exp(tilted - tilted.max())
        weights /= weights.sum()
        mean = weights @ moments
        spread = (moments - mean).T * weights @ (moments - mean)
        step = np.linalg.solve(spread + ridge, mean + ridge @ tilt)
        tilt -= step / max(1, size := np.abs(moments @ step).max())
        if size < 1e-6:
            break
    return moments @ tilt
