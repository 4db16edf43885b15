"""The whole inference: find the hyperparameters' mode, explore around it, and mix."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from hymik._base.jobs import Workers
from hymik._base.progress import Progress
from hymik._base.typing import Floats, Integers
from hymik._methods import Latent
from hymik._methods.solvers import Setup
from hymik._model.problem import Problem
from hymik._routes.laplace import ccd, grid, tilting, vague, warm
from hymik._routes.laplace.courses import course_for
from hymik._routes.laplace.explore import explore
from hymik._routes.laplace.laplace import Mixture, Point
from hymik._routes.laplace.refining import Refiner
from hymik._routes.laplace.search import climb, vagueness
from hymik._routes.laplace.shape import Marginal, Shape

INTEGRATIONS = ("auto", "ccd", "grid", "mode")
# Where an evaluation is costly and θ is less vague than this, integration="auto" spares the
# measured curvature and the CCD's corners.
_SHARP = 0.1
# Each gives a mixture, and its points' distances along the shape's axes.
_RULES: dict[str, Callable[[Any, Shape], tuple[Mixture, Floats]]] = {
    "ccd": ccd.integrate,
    "axial": partial(ccd.integrate, axial_only=True),
    "grid": grid.integrate,
    "mode": lambda _, shape: (([shape.mode], np.ones(1), shape.log_integral), np.zeros(0)),
}


@dataclass(frozen=True)
class Posterior:
    """A mixture for each output, and a marginal for each free hyperparameter.

    With `skews`, the moments are those given that any one-sided effect is held; see one_sided.py.
    """

    weights: Floats  # (points)
    thetas: Floats  # (points, free hyperparameters)
    means: Floats  # (points, outputs)
    variances: Floats  # (points, outputs)
    marginals: list[Marginal]
    theta_draws: Floats  # (draws, free hyperparameters), from their joint posterior
    log_marginal_likelihood: float
    integration: str
    shortcut: str | None  # for an iterated fit, what gave its variances
    effort: dict[str, int]
    doubts: list[str] = field(default_factory=list)  # reasons to think it has not converged
    # (points, outputs), unless this is Laplace's approximation itself. A widening is the log of a
    # variance over Laplace's. A predictor's curvature is the weight in H that gives the variances.
    skews: NDArray[np.floating] | None = None
    widenings: NDArray[np.floating] | None = None
    curvatures: NDArray[np.floating] | None = None

    def pooled(self, where: Integers) -> tuple[Floats, Floats]:
        """The means and the variances of some outputs, over all points."""
        means = self.means.take(where, axis=1)
        mean = np.einsum("k,kr", self.weights, means)
        spreads = self.variances.take(where, axis=1) + (means - mean) ** 2
        return mean, np.einsum("k,kr", self.weights, spreads)


def infer(
    problem: Problem,
    setup: Setup,
    *,
    integration: str,
    mean_correction: bool,
    workers: Workers,
    progress: Progress,
    start: warm.Start | None = None,
) -> tuple[Posterior, dict[str, Any]]:
    """The posterior, and what the fit can say of its own errors, as diagnostics.

    From a `start`, only the marginals of the predictors that it wants are to be relied on.
    """
    progress.stage("search")
    latent, course = setup.latent, course_for(problem, setup, integration, workers, progress)
    sharp = _SHARP if integration == "auto" and course.costly else -np.inf
    mode = course.first(None if start is None else (start.theta, start.eta))
    laplace, integration, tolerance = course.laplace, course.integration, course.tolerance
    shape, doubts = None, list[str]()
    mixture: Mixture | None = None if problem.dimension else ([mode], np.ones(1), mode.value)
    if mixture is None and start is not None:
        mode, mixture = warm.integrate(problem, laplace, mode, tolerance, start.wanted)
    if mixture is None:
        shape, doubts = explore(laplace, mode, tolerance, progress, sharp)
        if vagueness(shape.mode) < sharp and shape.complete and shape.strain < _SHARP:
            integration = "axial"
        progress.stage("integration")
        mode = shape.mode
    refiner = None
    if mean_correction and not problem.responses.quadratic:
        refiner = Refiner(problem, latent, laplace, mode, course.factored)
    if shape is not None:
        if refiner is not None:
            mode, *knots = refiner.gained([mode, *tilting.knot_points(shape)])
            shape = tilting.tilted(shape, mode, knots)
        mixture, places = _RULES[integration](refiner or laplace, shape)
        if refiner is not None and course.factored:
            shape, mixture = vague.mended(problem, shape, integration, mixture, places)
    elif refiner is not None and mixture is not None:
        mixture = _reweighted(refiner, mixture)
    assert mixture is not None
    chosen, weights, evidence = mixture
    chosen = course.settled(chosen, weights)

    if refiner is None:
        moments, doubtful = _plain_moments(problem, latent, chosen), None
    else:
        moments, shares = refiner.moments(chosen)
        doubtful = float(weights @ shares)
    errors, more = course.errors(moments)
    doubts += more
    if not all(point.converged for point in chosen):
        doubts.append("the mode of the latent effects was not found")
    posterior = Posterior(
        weights=weights,
        thetas=np.array([point.theta for point in chosen]),
        marginals=[] if shape is None else shape.marginals(),
        theta_draws=np.zeros((1, 0)) if shape is None else shape.draws(),
        log_marginal_likelihood=evidence,
        integration=integration,
        shortcut=course.shortcut,
        effort=laplace.effort(),
        doubts=doubts,
        **moments,
    )
    return posterior, {"errors": errors, "doubtful": doubtful}


def _reweighted(refiner: Refiner, mixture: Mixture) -> Mixture:
    plain, weights, evidence = mixture
    points = refiner.gained(plain)
    logs = np.log(weights) + [new.value - old.value for new, old in zip(points, plain, strict=True)]
    return points, softmax(logs), evidence + float(logsumexp(logs))


def _plain_moments(problem: Problem, latent: Latent, points: list[Point]) -> dict[str, Any]:
    means = np.empty((len(points), len(points[0].variances)))
    for row, point in zip(means, points, strict=True):
        row[:] = latent.at(problem.with_held(point.theta)).outputs(point.x)
    return {"means": means, "variances": np.array([point.variances for point in points])}


def rough_mode(problem: Problem, setup: Setup, workers: Workers, progress: Progress) -> warm.Start:
    """Near enough for like problems to start from."""
    laplace = course_for(problem, setup, "mode", workers, progress).laplace
    point = laplace.first()
    if problem.dimension:
        point, step = climb(laplace, point, 1.0)
        point = replace(point, theta=point.theta + step)
    theta, size = problem.with_held(point.theta), problem.likelihood.size
    return warm.Start(theta, setup.latent.at(theta).outputs(point.x)[:size], np.arange(0))
