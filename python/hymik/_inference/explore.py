"""From a starting point to the shape around the highest mode within reach."""

from hymik._inference import ccd
from hymik._inference.laplace import Laplace, Point
from hymik._inference.ridges import HigherPoint
from hymik._inference.search import find_mode
from hymik._inference.shape import Shape
from hymik._progress import Progress

_MOST_RESTARTS = 5


def explore(
    laplace: Laplace, start: Point, tolerance: float, progress: Progress
) -> tuple[Shape, list[str]]:
    """The shape, and any reasons to doubt it. A walk that meets higher ground starts again."""
    for left in reversed(range(_MOST_RESTARTS)):
        progress.stage("search")
        mode, curvature, found = find_mode(laplace, start, tolerance)
        progress.stage("exploration")
        try:
            shape = Shape(laplace, mode, curvature, ccd.radius(len(curvature)), restart=left > 0)
            break
        except HigherPoint as higher:
            start = higher.point
    doubts = [] if found else ["the search for the hyperparameters' mode stopped short"]
    if not shape.complete:
        doubts.append("the hyperparameters' posterior does not fall away on every side")
    return shape, doubts
