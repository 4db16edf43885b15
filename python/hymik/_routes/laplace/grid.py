"""Integration on a grid, which spreads from the mode for as long as the weights matter."""

from itertools import product

import numpy as np
from scipy.special import logsumexp, softmax

from hymik._base.typing import Floats
from hymik._routes.laplace.laplace import Laplace, Mixture, Point
from hymik._routes.laplace.shape import Shape

_SCORES = np.linspace(-3.6, 3.6, 9)
# Neighbours are visited until the log weight has fallen this far.
_DEPTH = 4.5


def integrate(laplace: Laplace, shape: Shape) -> tuple[Mixture, Floats]:
    """The grid's points and weights and the log marginal likelihood, and the points' distances.

    The grid is even in each axis's normal scores, so it is fine where the density changes fast,
    and reaches far into a long tail.
    """
    dimension = len(shape.ridges)
    distances = [ridge.distance(_SCORES) for ridge in shape.ridges]
    normal = -(_SCORES**2) / 2 - logsumexp(-(_SCORES**2) / 2)
    middle = (len(_SCORES) // 2,) * dimension

    def place(index: tuple[int, ...]) -> Floats:
        return np.array([axis[i] for axis, i in zip(distances, index, strict=True)])

    def visit(one: Laplace, job: tuple[tuple[int, ...], Point]) -> Point | None:
        return one.attempt(shape.chart.theta(place(job[0])), job[1])

    front, seen = {middle: shape.mode}, {middle}
    points, places, logs = [], [], []
    while front:
        ring, front = zip(front, laplace.each(visit, front.items()), strict=True), {}
        for index, point in ring:
            if point is None:
                continue
            points.append(point)
            places.append(place(index))
            ratio = point.value - shape.mode.value - shape.height(places[-1][None])[0]
            logs.append(normal[list(index)].sum() + ratio)
            if logs[-1] < max(logs) - _DEPTH:
                continue
            for axis, move in product(range(dimension), (-1, 1)):
                beside = (*index[:axis], index[axis] + move, *index[axis + 1 :])
                if 0 <= beside[axis] < len(_SCORES) and beside not in seen:
                    seen.add(beside)
                    front[beside] = point
    evidence = shape.log_integral + float(logsumexp(logs))
    return (points, softmax(logs), evidence), np.array(places)
