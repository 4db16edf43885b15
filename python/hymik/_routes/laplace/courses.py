"""The steps of the inference that differ between the two solvers."""

from dataclasses import replace
from typing import Any

from hymik._base.jobs import Workers
from hymik._base.memory import PARTITION, require_memory
from hymik._base.progress import Progress
from hymik._base.typing import Floats
from hymik._methods.solvers import Setup
from hymik._model.problem import Problem
from hymik._routes.laplace import ccd
from hymik._routes.laplace.iterated import anchoring
from hymik._routes.laplace.iterated.evaluator import Iterated
from hymik._routes.laplace.iterated.measures import Factored, Windowed
from hymik._routes.laplace.laplace import EXACT, ROUGH, Laplace, Point
from hymik._routes.laplace.start import Guess
from hymik._routes.laplace.team import Team

_TEAM_ENTRIES = 3e6
_LARGEST_TEAM = 8
# An evaluation of more flops than this is costly.
_COSTLY = 3e7


class DirectCourse:
    """Every point has a factor of its own, and so no error to state."""

    factored = True
    shortcut: str | None = None

    def __init__(
        self, problem: Problem, setup: Setup, integration: str, workers: Workers, progress: Progress
    ) -> None:
        latent, dimension, threads = setup.latent, problem.dimension, workers.threads
        self.costly = latent.size.cost > _COSTLY
        if integration == "auto":
            integration = "grid" if dimension <= 2 else "ccd"
        self.integration = integration
        # How close the search comes to the mode of θ, in posterior sds.
        self.tolerance = 0.003 if integration == "mode" else 0.02
        # One factor for each thread, and the leader's, must be a small matter.
        small, team = latent.size.entries <= _TEAM_ENTRIES, min(threads, _LARGEST_TEAM)
        points = {"mode": 1, "ccd": len(ccd.corners(dimension)), "grid": 7**dimension}[integration]
        needed = latent.memory(1 + small * team, points + 4 * dimension, dimension)
        require_memory(needed, "This fit", PARTITION)
        self.laplace = (
            Team(problem, latent, team, progress.step)
            if small
            else Laplace(problem, latent, threads, progress.step)
        )

    def first(self, guess: Guess | None) -> Point:
        return self.laplace.first(ROUGH if len(self.laplace.free) else EXACT, guess)

    def settled(self, points: list[Point], weights: Floats) -> list[Point]:
        return points

    def errors(self, moments: dict[str, Any]) -> tuple[dict[str, float], list[str]]:
        return {}, []


class IteratedCourse:
    """A few points are measured, and the others are estimated from them."""

    factored, costly, tolerance = False, True, 0.1

    def __init__(
        self, problem: Problem, setup: Setup, integration: str, workers: Workers, progress: Progress
    ) -> None:
        assert setup.cost is not None
        self._problem, self._progress, threads = problem, progress, workers.threads
        self.integration = "axial" if integration == "auto" else integration
        team = replace(workers, threads=setup.cost.windows_at_once(threads))
        measurer = (
            Windowed(problem, team) if setup.direct is None else Factored(setup.direct, threads)
        )
        self.laplace = Iterated(problem, setup.latent, threads, progress.step, measurer)
        self.shortcut = measurer.name

    def first(self, guess: Guess | None) -> Point:
        point = anchoring.anchor(self._problem, self.laplace, self._progress, guess)
        if self.integration == "axial" and anchoring.wants_corners(self.laplace):
            self.integration = "ccd"
        return point

    def settled(self, points: list[Point], weights: Floats) -> list[Point]:
        """With variances of their own."""
        points, self._errors = anchoring.settle(self._problem, self.laplace, points, weights)
        return points

    def errors(self, moments: dict[str, Any]) -> tuple[dict[str, float], list[str]]:
        """The standard errors of the settled points' moments, and the doubts that they raise."""
        problem, errors = self._problem, self._errors
        if (widenings := moments.get("widenings")) is not None:
            effects = widenings[0, len(problem.predictors) + problem.fixed.size :]
            drawn = anchoring.widening_error(effects)
            errors["effect_sd_worst"] = max(errors["effect_sd_worst"], drawn)
        return errors, anchoring.doubts(problem, errors)


def course_for(
    problem: Problem, setup: Setup, integration: str, workers: Workers, progress: Progress
) -> DirectCourse | IteratedCourse:
    kind = DirectCourse if setup.solver == "direct" else IteratedCourse
    return kind(problem, setup, integration if problem.dimension else "mode", workers, progress)
