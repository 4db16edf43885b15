"""The whole inference: find the hyperparameters' mode, explore around it, and mix."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from hymik._base.jobs import Workers
from hymik._base.memory import PARTITION, require_memory
from hymik._base.progress import Progress
from hymik._base.typing import Floats, Integers
from hymik._methods import Latent
from hymik._methods.solvers import Setup
from hymik._model.problem import Problem
from hymik._routes.laplace import ccd, grid, tilting, vague, warm
from hymik._routes.laplace.explore import explore
from hymik._routes.laplace.iterated import anchoring
from hymik._routes.laplace.iterated.evaluator import Iterated
from hymik._routes.laplace.iterated.measures import Factored, Windowed
from hymik._routes.laplace.laplace import EXACT, ROUGH, Laplace, Mixture, Point
from hymik._routes.laplace.refining import Refiner
from hymik._routes.laplace.search import climb, vagueness
from hymik._routes.laplace.shape import Marginal, Shape
from hymik._routes.laplace.team import Team

INTEGRATIONS = ("auto", "ccd", "grid", "mode")
_TEAM_ENTRIES = 3e6
_LARGEST_TEAM = 8
# The relative error of an effect's share in series.py, where it comes from draws.
_SHARES_ERROR = 0.15
# Where an evaluation costs so many flops and θ is less vague than this, integration="auto" spares
# the measured curvature and the CCD's corners.
_COSTLY, _SHARP = 3e7, 0.1
_RULES: dict[str, Callable[[Any, Shape], Mixture]] = {
    "ccd": ccd.integrate,
    "axial": lambda laplace, shape: ccd.integrate(laplace, shape, axial_only=True),
    "grid": grid.integrate,
    "mode": lambda _, shape: ([shape.mode], np.ones(1), shape.log_integral),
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
    guess = None if start is None else (start.theta, start.eta)
    dimension, latent, iterated = problem.dimension, setup.latent, setup.solver == "multigrid"
    spares = integration == "auto" and (iterated or latent.size.cost > _COSTLY)
    sharp = _SHARP if spares else -np.inf
    if dimension == 0:
        integration = "mode"
    elif integration == "auto":
        integration = "axial" if iterated else "grid" if dimension <= 2 else "ccd"
    tolerance = 0.003 if integration == "mode" else 0.02

    progress.stage("search")
    laplace = _evaluator(problem, setup, integration, workers, progress)
    if isinstance(laplace, Iterated):
        mode, tolerance = anchoring.anchor(problem, laplace, progress, guess), 0.1
        if integration == "axial" and anchoring.wants_corners(laplace):
            integration = "ccd"
    else:
        mode = laplace.first(ROUGH if dimension else EXACT, guess)
    shape, doubts = None, list[str]()
    mixture: Mixture | None = None if dimension else ([mode], np.ones(1), mode.value)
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
        refiner = Refiner(problem, latent, laplace, mode, factored=not iterated)
    if shape is not None:
        if refiner is not None:
            mode, *knots = refiner.gained([mode, *tilting.knot_points(shape)])
            shape = tilting.tilted(shape, mode, knots)
        if refiner is not None and not iterated and integration in vague.RULES:
            shape, mixture = vague.integrate(problem, refiner, shape, integration)
        else:
            mixture = _RULES[integration](refiner or laplace, shape)
    elif refiner is not None and mixture is not None:
        mixture = _reweighted(refiner, mixture)
    assert mixture is not None
    (chosen, weights, evidence), errors, shortcut = mixture, dict[str, float](), None
    if isinstance(laplace, Iterated):
        chosen, errors = anchoring.settle(problem, laplace, chosen, weights)
        doubts, shortcut = doubts + anchoring.doubts(problem, errors), laplace.measurer.name
    if not all(point.converged for point in chosen):
        doubts.append("the mode of the latent effects was not found")

    if refiner is None:
        moments, doubtful = _plain_moments(problem, latent, chosen), None
    else:
        moments, shares = refiner.moments(chosen)
        doubtful = float(weights @ shares)
        if iterated:
            effects = moments["widenings"][0, len(problem.predictors) + problem.fixed.size :]
            drawn = _SHARES_ERROR * float(np.abs(effects).max(initial=0)) / 2
            errors["effect_sd_worst"] = max(errors["effect_sd_worst"], drawn)
    posterior = Posterior(
        weights=weights,
        thetas=np.array([point.theta for point in chosen]),
        marginals=[] if shape is None else shape.marginals(),
        theta_draws=np.zeros((1, 0)) if shape is None else shape.draws(),
        log_marginal_likelihood=evidence,
        integration=integration,
        shortcut=shortcut,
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
    laplace = _evaluator(problem, setup, "mode", workers, progress)
    point = laplace.first()
    if problem.dimension:
        point, step = climb(laplace, point, 1.0)
        point = replace(point, theta=point.theta + step)
    theta, size = problem.with_held(point.theta), problem.likelihood.size
    return warm.Start(theta, setup.latent.at(theta).outputs(point.x)[:size], np.arange(0))


def _evaluator(
    problem: Problem, setup: Setup, integration: str, workers: Workers, progress: Progress
) -> Laplace:
    latent, dimension, threads = setup.latent, problem.dimension, workers.threads
    if setup.cost is not None:
        direct, team = setup.direct, setup.cost.windows_at_once(threads)
        workers = replace(workers, threads=team)
        measurer = Windowed(problem, workers) if direct is None else Factored(direct, threads)
        return Iterated(problem, latent, threads, progress.step, measurer)
    # One factor for each thread, and the leader's, must be a small matter.
    small, team = latent.size.entries <= _TEAM_ENTRIES, min(threads, _LARGEST_TEAM)
    points = {"mode": 1, "ccd": len(ccd.corners(dimension)), "grid": 7**dimension}[integration]
    needed = latent.memory(1 + small * team, points + 4 * dimension, dimension)
    require_memory(needed, "This fit", PARTITION)
    if small:
        return Team(problem, latent, team, progress.step)
    return Laplace(problem, latent, threads, progress.step)
