"""Integration on a grid, which spreads from the mode for as long as the weights matter."""

import math
from collections import deque

import numpy as np
from scipy.special import logsumexp, softmax

from hymik._inference.laplace import Laplace, Point, attempt
from hymik._inference.shape import Shape
from hymik._typing import Floats

_SCORES = np.linspace(-3.6, 3.6, 9)
# Neighbours are visited until the log weight has fallen this far.
_DEPTH = 4.5


def integrate(laplace: Laplace, shape: Shape) -> tuple[list[Point], Floats, float]:
    """The grid's points and weights, and the log marginal likelihood.

    The grid is even in each axis's normal scores, so it is fine where the density changes fast,
    and reaches far into a long tail.
    """
    dimension = len(shape.ridges)
    distances = [ridge.distance(_SCORES) for ridge in shape.ridges]
    normal = -(_SCORES**2) / 2 - logsumexp(-(_SCORES**2) / 2)
    middle = (len(_SCORES) // 2,) * dimension
    queue, queued = deque([(middle, shape.mode)]), {middle}
    points, logs, highest = [], [], -math.inf
    while queue:
        index, near = queue.popleft()
        z = np.array([axis[i] for axis, i in zip(distances, index, strict=True)])
        point = attempt(laplace, shape.mode.theta + shape.axes @ z, near)
        if point is None:
            continue
        points.append(point)
        ratio = point.value - shape.mode.value - shape.height(z[None])[0]
        logs.append(normal[list(index)].sum() + ratio)
        highest = max(highest, logs[-1])
        if logs[-1] < highest - _DEPTH:
            continue
        for axis in range(dimension):
            for i in (index[axis] - 1, index[axis] + 1):
                beside = (*index[:axis], i, *index[axis + 1 :])
                if 0 <= i < len(_SCORES) and beside not in queued:
                    queued.add(beside)
                    queue.append((beside, point))
    return points, softmax(logs), shape.log_integral + float(logsumexp(logs))
