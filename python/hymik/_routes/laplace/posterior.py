"""The whole inference: find the hyperparameters' mode, explore around it, and mix."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hymik._base.memory import PARTITION, require_memory
from hymik._base.progress import Progress
from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace import ccd, grid, shortcut
from hymik._routes.laplace.explore import explore
from hymik._routes.laplace.laplace import EXACT, ROUGH, Laplace, Mixture, Point
from hymik._routes.laplace.probes import Probed
from hymik._routes.laplace.shape import Marginal, Shape
from hymik._routes.laplace.team import Team

INTEGRATIONS = ("auto", "ccd", "grid", "mode")
_TEAM_ENTRIES = 3e6
_LARGEST_TEAM = 8
_RULES: dict[str, Callable[[Laplace, Shape], Mixture]] = {
    "ccd": ccd.integrate,
    "grid": grid.integrate,
    "mode": lambda _, shape: ([shape.mode], np.ones(1), shape.log_integral),
}


@dataclass(frozen=True)
class Posterior:
    """A Gaussian mixture for each output, and a marginal for each free hyperparameter."""

    weights: Floats  # (points)
    thetas: Floats  # (points, free hyperparameters)
    means: Floats  # (points, outputs)
    variances: Floats  # (points, outputs)
    marginals: list[Marginal]
    theta_draws: Floats  # (draws, free hyperparameters), from their joint posterior
    log_marginal_likelihood: float
    integration: str
    shortcut: str | None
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
    dimension = sum(parameter.held is None for parameter in problem.hyperparameters)
    probed = integration == "auto" and dimension > 0 and shortcut.pays(problem, latent)
    if integration == "auto" or dimension == 0:
        integration = "mode" if dimension == 0 else "grid" if dimension <= 2 else "ccd"
    # One factor for each thread, and the leader's, must be a small matter.
    small = latent.size.entries <= _TEAM_ENTRIES
    factors = 1 + small * min(threads, _LARGEST_TEAM)
    points = {"mode": 1, "ccd": len(ccd.corners(dimension)), "grid": 7**dimension}[integration]
    require_memory(latent.memory(factors, points + 4 * dimension, dimension), "This fit", PARTITION)
    kind = Probed if probed else Team if small else Laplace
    laplace = kind(
        problem, latent, min(threads, _LARGEST_TEAM) if small else threads, progress.step
    )

    progress.stage("search")
    mode = laplace.first(ROUGH if dimension else EXACT)
    mixture: Mixture | None = None
    shape, doubts, taken = None, list[str](), None
    if isinstance(laplace, Probed):
        mode = shortcut.approach(laplace, mode)
        if (outcome := shortcut.integrate(laplace, mode, progress)) is not None:
            (shape, mixture), taken, integration = outcome, shortcut.NAME, "axial"
        else:
            taken = f"{shortcut.NAME}, abandoned"
            laplace.stop_estimating()
            mode = mode if mode.drift is None else laplace.at(mode.theta, mode)
    if mixture is None and dimension:
        shape, doubts = explore(laplace, mode, 0.003 if integration == "mode" else 0.02, progress)
        progress.stage("integration")
        mixture = _RULES[integration](laplace, shape)
    chosen, weights, evidence = mixture or ([mode], np.ones(1), mode.value)
    if not all(point.converged for point in chosen):
        doubts.append("the mode of the latent effects was not found")

    def outputs(point: Point) -> Floats:
        loaded = latent.at(problem.with_held(point.theta))
        return loaded.outputs(point.x + mean_correction * point.correction)

    return Posterior(
        weights=weights,
        thetas=np.array([point.theta for point in chosen]),
        means=np.array([outputs(point) for point in chosen]),
        variances=np.array([point.variances for point in chosen]),
        marginals=[] if shape is None else shape.marginals(),
        theta_draws=np.zeros((1, 0)) if shape is None else shape.draws(),
        log_marginal_likelihood=evidence,
        integration=integration,
        shortcut=taken,
        effort=laplace.effort(),
        doubts=doubts,
    )
