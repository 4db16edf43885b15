"""What the chains take from the Laplace approximation. It decides only how fast they mix."""

import warnings
from typing import NamedTuple

import numpy as np

from hymik._base.errors import ConvergenceWarning
from hymik._base.typing import Floats
from hymik._methods import METHODS, Request
from hymik._model.problem import Problem
from hymik._model.study import Study
from hymik._routes.laplace import fitting
from hymik._routes.mcmc.proposal import Proposal
from hymik._routes.mcmc.stand_in import StandIn
from hymik._routes.mcmc.target import Target
from hymik._routes.mcmc.tuning import Kernel

# R-hat needs chains that start further apart than the posterior is wide.
_APART = 1.5


class Guide(NamedTuple):
    thetas: Floats  # (draws, free hyperparameters)
    stand_in: StandIn

    @property
    def kernel(self) -> Kernel:
        return Kernel(self.stand_in, Proposal(self.thetas) if self.thetas.size else None)

    def start(self, rng: np.random.Generator) -> Floats:
        centre = self.thetas.mean(axis=0)
        return centre + _APART * (self.thetas[rng.integers(len(self.thetas))] - centre)


def target_of(problem: Problem) -> Target:
    return Target(problem, METHODS["hymik"](problem, Request()))


def guide_of(study: Study) -> Guide:
    """On one thread, so that a seed gives the same draws on any number."""
    settings = fitting.FitSettings.checked(
        method="hymik",
        split="auto",
        integration="mode",
        mean_correction=False,
        threads=1,
        kappa=Request.kappa,
    )
    with warnings.catch_warnings():
        # A poor guide slows the chains, which their own diagnostics show.
        warnings.simplefilter("ignore", ConvergenceWarning)
        posterior = fitting.run(study, settings, False)[0]
    problem = study.problem
    own = problem.with_held(posterior.thetas[0])[problem.runs[-1]]
    modes = posterior.means[0, : problem.likelihood.size]
    return Guide(posterior.theta_draws, StandIn(problem.likelihood, own, modes))
