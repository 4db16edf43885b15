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
# A shape whose ridges bend less than this, in sds, needs no other chart.
_STRAIGHT = 0.4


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
    shapes = []
    for chart in charts(mode.theta, curvature, laplace.is_variance):
        shapes.append(shape := Shape(laplace, mode, chart, ccd.radius(len(curvature)), restart))
        if shape.complete and shape.strain < _STRAIGHT:
            break
    return min(shapes, key=lambda shape: (not shape.complete, shape.strain))
