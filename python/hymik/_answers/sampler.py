"""Joint draws from a fit's mixture, in batches of bounded size."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hymik._answers.approximation import Approximation
from hymik._base.machine import serial_blas
from hymik._base.options import whole
from hymik._base.typing import Floats, Integers
from hymik._methods import METHODS, Request
from hymik._model import constraints
from hymik._routes.laplace import Posterior
from hymik._routes.laplace.deviations import Deviations, IteratedDeviations

Seed = int | np.random.Generator | None
FEWER = "Ask for fewer draws."
_BATCH = 1 << 22  # values
# Components on both sides of the mode whose variances differ by this share cancel to its square.
_ALIKE = 0.1
# A skewness that moves the ends of a 95% interval by 0.06 sd.
_SYMMETRIC = 0.125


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
        threads, marginals = self._fit.diagnostics["threads"], self._fit.marginals
        shifts: Floats | float = 0.0
        if marginals.sided is not None:
            shifts = marginals.sided.shifts(problem)[: problem.likelihood.size]
            problem = marginals.sided.held(problem)
        with serial_blas(), np.errstate(all="ignore"):
            if self._fit.diagnostics.get("solver") == "multigrid":
                source: Deviations = IteratedDeviations(problem, threads, len(self.thetas))
            else:
                source = Deviations(problem, METHODS["hymik"](problem, Request()), threads)
        size = source.batch * max(1, _BATCH // (source.batch * posterior.means.shape[1]))
        homes = {k: self._home(k) for k in np.unique(self._component_of).tolist()}
        at = None
        for k in sorted(homes, key=homes.__getitem__):
            members = np.flatnonzero(self._component_of == k)
            for start in range(0, len(members), size):
                draws = members[start : start + size]
                with serial_blas(), np.errstate(all="ignore"):
                    if at != homes[k]:
                        at = homes[k]
                        _go(
                            source,
                            posterior,
                            at,
                            posterior.means[at, : problem.likelihood.size] + shifts,
                        )
                    outputs = source.draw(len(draws), self._rng)
                outputs += self._centre(k)
                if (loose := marginals.loose) is not None:
                    chosen = loose.points[self._rng.integers(len(loose.points), size=len(draws))]
                    outputs[:, : len(loose.loadings)] += np.einsum("nd,od", chosen, loose.loadings)
                yield Batch(draws, outputs)

    def _home(self, k: int) -> int:
        """The component whose covariance this one takes. In a large fit, θ is often so well known
        that the mode's serves. The means still differ."""
        posterior = self._fit.posterior
        if posterior.integration != "axial":
            return k
        ratios = posterior.variances[k] / np.maximum(posterior.variances[0], 1e-300)
        blocks = (ratios[where] for where in self._fit.labels.outputs.values())
        return k if any(np.mean((each - 1) ** 2) > _ALIKE**2 for each in blocks) else 0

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


def _go(source: Deviations, posterior: Posterior, k: int, eta: Floats) -> None:
    """To a component's own weights, or else to those of its mode."""
    if posterior.curvatures is not None and posterior.skews is not None:
        seen = slice(len(eta))
        with suppress(np.linalg.LinAlgError):
            source.adopt(posterior.thetas[k], posterior.curvatures[k, seen].astype(np.float64))
            if np.mean(posterior.skews[k, seen].astype(np.float64) ** 2) > _SYMMETRIC**2:
                source.skew(eta, posterior.variances[k, seen])
            return
    source.move(posterior.thetas[k], eta)


def _paired(posterior: Posterior) -> Integers:
    """A component for each of `theta_draws`: as near as may be, and as often as its weight says."""
    pool = posterior.theta_draws
    if len(posterior.weights) == 1:
        return np.zeros(len(pool), dtype=np.int64)
    slots = np.searchsorted(np.cumsum(posterior.weights), (np.arange(len(pool)) + 0.5) / len(pool))
    scale = pool.std(axis=0)
    costs = cdist(pool / scale, posterior.thetas / scale, "sqeuclidean")
    return slots[linear_sum_assignment(costs[:, slots])[1]]
