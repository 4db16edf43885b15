"""The whole inference: find the hyperparameters' mode, explore around it, and mix."""

from dataclasses import dataclass, field

import numpy as np

from hymik._inference import ccd, grid
from hymik._inference.laplace import EXACT, ROUGH, Laplace, Point
from hymik._inference.ridges import HigherPoint
from hymik._inference.search import find_mode
from hymik._inference.shape import Marginal, Shape
from hymik._methods import Latent
from hymik._problem import Problem
from hymik._progress import Progress
from hymik._typing import Floats

INTEGRATIONS = ("auto", "ccd", "grid", "mode")
_MOST_RESTARTS = 5


@dataclass(frozen=True)
class Posterior:
    """A Gaussian mixture for each output, and a marginal for each free hyperparameter."""

    weights: Floats  # (points)
    thetas: Floats  # (points, free hyperparameters)
    means: Floats  # (points, outputs)
    variances: Floats  # (points, outputs)
    marginals: list[Marginal]
    log_marginal_likelihood: float
    integration: str
    effort: dict[str, int]
    doubts: list[str] = field(default_factory=list)  # reasons to think it has not converged


def infer(
    problem: Problem,
    latent: Latent,
    *,
    integration: str,
    mean_correction: bool,
    threads: int,
    progress: Progress,
) -> Posterior:
    laplace = Laplace(problem, latent, threads, progress.step)
    dimension = len(laplace.free)
    if integration == "auto" or dimension == 0:
        integration = "mode" if dimension == 0 else "grid" if dimension <= 2 else "ccd"

    progress.stage("search")
    mode = laplace.first(ROUGH if dimension else EXACT)
    points, weights, evidence, marginals, doubts = [mode], np.ones(1), mode.value, [], []
    if dimension:
        tolerance = 0.003 if integration == "mode" else 0.02
        shape, doubts = _explore(laplace, mode, tolerance, progress)
        points, evidence, marginals = [shape.mode], shape.log_integral, shape.marginals()
        if integration != "mode":
            progress.stage("integration")
            rule = ccd if integration == "ccd" else grid
            points, weights, evidence = rule.integrate(laplace, shape)
    if not all(point.converged for point in points):
        doubts.append("the mode of the latent effects was not found")

    newton = laplace.newton
    return Posterior(
        weights=weights,
        thetas=np.array([point.theta for point in points]),
        means=np.array([latent.outputs(p.x + mean_correction * p.correction) for p in points]),
        variances=np.array([point.variances for point in points]),
        marginals=marginals,
        log_marginal_likelihood=evidence,
        integration=integration,
        effort={
            "evaluations": laplace.evaluations,
            "factorisations": newton.factorisations,
            "solves": newton.solves,
        },
        doubts=doubts,
    )


def _explore(
    laplace: Laplace, start: Point, tolerance: float, progress: Progress
) -> tuple[Shape, list[str]]:
    """The shape around the highest mode that the search and the walks come across."""
    for _ in range(_MOST_RESTARTS):
        progress.stage("search")
        mode, curvature, found = find_mode(laplace, start, tolerance)
        progress.stage("exploration")
        try:
            shape = Shape(laplace, mode, curvature, ccd.radius(len(curvature)))
        except HigherPoint as higher:
            start = higher.point
            continue
        doubts = [] if found else ["the search for the hyperparameters' mode stopped short"]
        if not shape.complete:
            doubts.append("the hyperparameters' posterior does not fall away on every side")
        return shape, doubts
    raise FloatingPointError("the hyperparameters' posterior keeps rising")
