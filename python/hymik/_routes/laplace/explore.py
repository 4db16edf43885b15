"""From a starting point to the shape around the highest mode within reach."""

from hymik._base.progress import Progress
from hymik._base.typing import Floats
from hymik._routes.laplace import ccd
from hymik._routes.laplace.chart import charts
from hymik._routes.laplace.laplace import Laplace, Point
from hymik._routes.laplace.search import find_mode
from hymik._routes.laplace.shape import Shape
from hymik._routes.laplace.walk import HigherPoint

_MOST_RESTARTS = 5
# No other chart is tried if all ridges bend less than the first, in sds, or those that it would
# change less than the second.
_STRAIGHT, _RIVALS_STRAIGHT = 0.4, 0.15


def explore(
    laplace: Laplace, start: Point, tolerance: float, progress: Progress, sharp: float
) -> tuple[Shape, list[str]]:
    """The shape, and any reasons to doubt it. A walk that meets higher ground starts again."""
    for left in reversed(range(_MOST_RESTARTS)):
        progress.stage("search")
        mode, curvature, found = find_mode(laplace, start, tolerance, sharp)
        progress.stage("exploration")
        try:
            shape = _straightest(laplace, mode, curvature, restart=left > 0)
            break
        except HigherPoint as higher:
            start = higher.point
    doubts = [] if found else ["the search for the hyperparameters' mode stopped short"]
    if not shape.complete:
        doubts.append("the hyperparameters' posterior does not fall away on every side")
    return shape, doubts


def _straightest(laplace: Laplace, mode: Point, curvature: Floats, restart: bool) -> Shape:
    shapes, (candidates, rivals) = [], charts(mode.theta, curvature, laplace.is_variance)
    for chart in candidates:
        shapes.append(shape := Shape(laplace, mode, chart, ccd.radius(len(curvature)), restart))
        straight = shape.strain < _STRAIGHT or shape.strains[rivals].sum() < _RIVALS_STRAIGHT
        if shape.complete and straight:
            break
    return min(shapes, key=lambda shape: (not shape.complete, shape.strain))
