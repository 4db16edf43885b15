"""Joint draws from a fit's mixture, in batches of bounded size."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hymik._answers.approximation import Approximation
from hymik._base.machine import serial_blas
from hymik._base.memory import require_memory
from hymik._base.options import whole
from hymik._base.typing import Floats, Integers
from hymik._methods import METHODS, Request
from hymik._model import constraints
from hymik._routes.laplace import Posterior
from hymik._routes.laplace.laplace import ROUGH
from hymik._routes.laplace.newton import Newton
from hymik._routes.laplace.prior import Priors

Seed = int | np.random.Generator | None
FEWER = "Ask for fewer draws."
_BATCH = 1 << 22  # values


class Batch(NamedTuple):
    draws: Integers  # which of the draws these are
    outputs: Floats  # (draws, outputs)


def generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole("seed", seed, 0))


class Sampler:
    """Each draw has a θ from its continuous posterior, and effects from a component near that θ."""

    def __init__(self, fit: Approximation, draws: int, rng: np.random.Generator) -> None:
        self._fit, self._rng = fit, rng
        pool = fit.posterior.theta_draws
        # Whole rounds of the pool keep its stratification.
        rounds = np.tile(np.arange(len(pool)), (-(-draws // len(pool)), 1))
        chosen = rng.permuted(rounds, axis=1).ravel()[:draws]
        self.thetas = fit.study.problem.with_held(pool[chosen])
        self._component_of = _paired(fit.posterior)[chosen]
        # A predictor is the sum of its effects only with the loadings that they were drawn under.
        problem = fit.study.problem
        loadings = [loading.position for loading in problem.incidence.loadings]
        own = problem.with_held(fit.posterior.thetas)[self._component_of]
        self.thetas[:, loadings] = own[:, loadings]

    def batches(self) -> Iterator[Batch]:
        problem, posterior = self._fit.study.problem, self._fit.posterior
        threads = self._fit.diagnostics["threads"]
        with serial_blas(), np.errstate(all="ignore"):
            latent = METHODS["hymik"](problem, Request())
        require_memory(latent.memory(1, 0, 0) / 2, "Drawing from this fit", "Use a larger machine.")
        newton, priors = Newton(latent, problem.likelihood, threads), Priors(problem, latent)
        origin = latent.outputs(np.zeros(latent.variables))
        size = max(1, _BATCH // len(origin))
        # Where the fit could afford few factorisations, θ is so well known that the covariance
        # at its mode serves all components. Their means still differ.
        shared, x = posterior.integration == "axial", None
        for k in np.unique(self._component_of):
            if x is None or not shared:
                at = 0 if shared else k
                prior = priors.at(posterior.thetas[at])
                with serial_blas(), np.errstate(all="ignore"):
                    if x is None:
                        eta = posterior.means[at, : problem.likelihood.size]
                        x = newton.from_predictors(prior, eta)
                    x = newton.find(prior, x, 10 * ROUGH).x
            members = np.flatnonzero(self._component_of == k)
            for start in range(0, len(members), size):
                draws = members[start : start + size]
                noise = self._rng.standard_normal((newton.engine.noise_size(), len(draws)))
                with serial_blas():
                    deviations = np.ascontiguousarray(newton.engine.sample(noise, threads).T)
                    outputs = np.array([prior.latent.outputs(z) for z in deviations])
                outputs += self._centre(k) - origin
                yield Batch(draws, outputs)

    def _centre(self, k: int) -> Floats:
        """A component's mean. The joint method meets δ's constraints only to 1/κ: mend that."""
        fit, problem = self._fit, self._fit.study.problem
        centre, where = fit.posterior.means[k].copy(), fit.labels.outputs
        if fit.diagnostics["method"] == "joint":
            before = centre.copy()
            for term in problem.terms:
                if len(term.written.calls) > 1:
                    centre[where[term.name]] = constraints.project(term, centre[where[term.name]])
            rows = problem.incidence.at(problem.with_held(fit.posterior.thetas[k]))
            centre[where["predictors"]] += rows @ (centre - before)[where["fixed"].stop :]
        return centre


def _paired(posterior: Posterior) -> Integers:
    """A component for each of `theta_draws`: as near as may be, and as often as its weight says."""
    pool = posterior.theta_draws
    if len(posterior.weights) == 1:
        return np.zeros(len(pool), dtype=np.int64)
    slots = np.searchsorted(np.cumsum(posterior.weights), (np.arange(len(pool)) + 0.5) / len(pool))
    scale = pool.std(axis=0)
    costs = cdist(pool / scale, posterior.thetas / scale, "sqeuclidean")
    return slots[linear_sum_assignment(costs[:, slots])[1]]
