"""One run of the inference on a problem, with its settings and its record."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hymik import _core
from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.jobs import Workers, as_executor
from hymik._base.machine import serial_blas, thread_count
from hymik._base.options import flag, one_of, positive
from hymik._base.progress import Progress
from hymik._methods import METHODS, SPLITS, Request
from hymik._methods.solvers import SOLVERS, Setup, set_up
from hymik._model.problem import Problem
from hymik._model.study import Study
from hymik._routes.laplace import INTEGRATIONS, Posterior, infer, one_sided
from hymik._routes.laplace.loose import Loose
from hymik._routes.laplace.posterior import rough_mode
from hymik._routes.laplace.warm import Start


@dataclass(frozen=True)
class FitSettings:
    method: str
    split: str
    integration: str
    mean_correction: bool
    threads: int
    kappa: float
    solver: str = "auto"

    @classmethod
    def checked(
        cls,
        method: str,
        split: str,
        integration: str,
        mean_correction: bool,
        threads: int | None,
        kappa: float,
        solver: str = "auto",
    ) -> "FitSettings":
        return cls(
            one_of("method", method, METHODS),
            one_of("split", split, SPLITS),
            one_of("integration", integration, INTEGRATIONS),
            flag("mean_correction", mean_correction),
            thread_count(threads),
            positive("kappa", kappa),
            one_of("solver", solver, SOLVERS),
        )


Outcome = tuple[Posterior, dict[str, float], dict[str, Any]]


def run(
    study: Study, settings: FitSettings, progress: bool | None, executor: Any = None
) -> Outcome:
    """The posterior, the seconds of each stage, and the diagnostics; with a warning of doubts."""
    posterior, _, diagnostics = outcome = solve(study, settings, progress, executor)
    if posterior.doubts:
        remedy = _remedy(study, diagnostics["solver"])
        message = f"The fit did not converge: {'; '.join(posterior.doubts)}. {remedy}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return outcome


def solve(
    study: Study,
    settings: FitSettings,
    progress: bool | None = False,
    executor: Any = None,
    start: Start | None = None,
) -> Outcome:
    executor = None if executor is None else as_executor(executor)
    problem = whole = study.problem
    if (sided := one_sided.find(whole) if settings.mean_correction else None) is not None:
        problem = sided.held(whole)
        if start is not None:
            start = replace(start, eta=start.eta + sided.shifts(whole)[: len(start.eta)])
    with _set_up(problem, settings, progress) as (setup, stages):
        posterior, errors = infer(
            problem,
            setup,
            integration=settings.integration,
            mean_correction=settings.mean_correction,
            workers=Workers(settings.threads, executor, stages.step),
            progress=stages,
            start=start,
        )
        if sided is not None:
            posterior = _released(whole, sided, posterior)
    timings = {"model": study.seconds, **stages.timings}
    timings["total"] = sum(timings.values())
    return posterior, timings, _diagnostics(settings, setup, posterior) | errors


def _released(problem: Problem, sided: one_sided.OneSided, held: Posterior) -> Posterior:
    """With the loose rows back from their limit, and their part of the marginal likelihood."""
    held.means[:, : len(problem.predictors)] -= sided.shifts(problem)
    theta = held.weights @ problem.with_held(held.thetas)[:, problem.runs[-1]]
    loose = Loose(problem, sided, *held.pooled(np.arange(problem.likelihood.size)), theta)
    return replace(held, log_marginal_likelihood=held.log_marginal_likelihood + loose.log_evidence)


def pilot(study: Study, settings: FitSettings) -> Start:
    with _set_up(study.problem, settings, False) as (setup, stages):
        return rough_mode(study.problem, setup, Workers(settings.threads), stages)


@contextmanager
def _set_up(
    problem: Problem, settings: FitSettings, progress: bool | None
) -> Iterator[tuple[Setup, Progress]]:
    request, solver = Request(settings.split, settings.kappa), settings.solver
    plain = settings.integration in ("ccd", "grid")
    # Trial steps may overflow; the inference checks for that itself.
    with serial_blas(), Progress(progress) as stages, np.errstate(all="ignore"):
        setup = set_up(problem, solver, settings.method, request, settings.threads, plain)
        try:
            yield setup, stages
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            raise InputError(
                f"The posterior cannot be computed: {error}. The data may not identify an effect "
                "that has a flat or very vague prior, or a fixed hyperparameter may be extreme. "
                "Try firmer priors, rw1 in place of rw2, or constraints='sc'."
            ) from error


def _remedy(study: Study, solver: str) -> str:
    remedies = ["firmer priors"]
    if not study.problem.responses.concave:
        remedies.append(
            "a hurdle or a negative binomial family, as this one can have several modes"
        )
    if solver == "multigrid":
        remedies.append("solver='direct'")
    return f"Try {', or '.join(remedies)}."


def _diagnostics(settings: FitSettings, setup: Setup, posterior: Posterior) -> dict[str, Any]:
    latent = setup.direct or setup.latent
    size = latent.plan.describe()
    return {
        "solver": setup.solver,
        "method": settings.method,
        "split": latent.split,
        "integration": posterior.integration,
        "shortcut": posterior.shortcut,
        "mean_correction": settings.mean_correction,
        "variables": latent.variables,
        "constraints_kriged": latent.constraints,
        "pins": latent.pins,
        "nonzeros": size["nonzeros"],
        "flops": size["flops"],
        "integration_points": len(posterior.weights),
        **posterior.effort,
        "threads": settings.threads,
        "kernels": _core.kernel_name(),
        "warnings": list(posterior.doubts),
    }
