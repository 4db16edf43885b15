"""DIC, WAIC, CPO and PIT, by quadrature over each row's predictor.

In each component, Laplace's approximation gives η the variance v. A row's own likelihood added
the weight w = −ℓ″ to its precision, so without that row η has the *cavity* distribution

    N(η̂ − v_c ℓ′(η̂), v_c),    v_c = v / (1 − wv),

where η̂ is the marginal's mode and wv is the row's leverage. CPO and PIT average the row's density
and distribution function over the cavity. Leaving the row out also divides each component's
weight by its CPO. The expectations themselves are over the widened and skewed marginal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hymik._answers.marginals import Marginals, Mixture
from hymik._answers.quadrature import rules
from hymik._base.machine import serial_blas
from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.families import Family
from hymik._model.families.normal_rule import normal_rule
from hymik._model.predictors import distinct_rows
from hymik._model.problem import Problem
from hymik._routes.laplace import Posterior

_BLOCK = 1 << 19  # rows times components
# A CPO is unreliable if the row is nearly all that is known of its predictor; if leaving it out
# moves the predictor beyond the reach of the other rows' quadratic approximations; or if it moves
# the hyperparameters so far that the components keep less than this share of their effective size.
_MOST_LEVERAGE = 0.99
_LONGEST_MOVE = 1.5
_LEAST_EFFICIENCY = 0.5
_LEAST_REST = 1e-8
_LOOSE_GAP = 0.02
# Beyond this sd, a marginal's tail reaches where the row's own likelihood is nothing, and would
# decide Var[log p]. The expectations are then over the cavity times that likelihood.
_WIDE = 1.5


class Pointwise(NamedTuple):
    """One value for each distinct row."""

    mean_log: Floats  # E[log p]
    log_at_mean: Floats  # log p(E[η])
    log_mean: Floats  # log E[p]
    variance_log: Floats  # Var[log p]
    log_cpo: Floats
    unreliable: Booleans


@dataclass(frozen=True)
class _Block:
    """Some rows, with arrays (components, rows)."""

    family: Family
    means: Floats
    variances: Floats
    skews: Floats
    leverages: Floats
    cavity_means: Floats
    cavity_variances: Floats
    slopes: Floats
    weights: Floats


class Criteria:
    """Rows that share a predictor, a response and an exposure are computed once."""

    def __init__(
        self, problem: Problem, posterior: Posterior, marginals: Marginals, corrected: bool
    ) -> None:
        self._marginals = marginals
        self._problem, self._posterior, self._corrected = problem, posterior, corrected
        self._thetas = problem.with_held(posterior.thetas)[:, problem.runs[-1]]
        self._distinct_of, self._examples = distinct_rows(
            problem.likelihood.predictor_of, problem.responses.columns
        )

    @cached_property
    def pointwise(self) -> Pointwise:
        with serial_blas(), np.errstate(all="ignore"):
            parts = [self._summarise(block) for block in self._blocks()]
        whole = Pointwise(*map(np.concatenate, zip(*parts, strict=True)))
        if self._loose is not None:
            rows, table = self._loose
            for values, column in zip(whole, table.T, strict=False):
                values[rows] = column
        return whole

    @cached_property
    def pit(self) -> Floats:
        with serial_blas(), np.errstate(all="ignore"):
            pit = np.concatenate([self._pit(block) for block in self._blocks()])
        if self._loose is not None:
            pit[self._loose[0]] = self._loose[1][:, -1]
        return pit

    @cached_property
    def _loose(self) -> tuple[Integers, Floats] | None:
        """The distinct rows that a one-sided effect moves, with their `Pointwise` and their PIT."""
        where = self._problem.likelihood.predictor_of[self._examples]
        if not len(rows := np.flatnonzero(self._marginals.is_loose(where))):
            return None

        def summary(mixture: Mixture, own: Integers) -> Floats:
            return _of_loose(self._problem.responses.take(self._examples[rows[own]]), mixture)

        with serial_blas(), np.errstate(all="ignore"):
            return rows, self._marginals.summarise(where[rows], summary)

    def of_some(self, most: int) -> "Criteria":
        """For `per_row` alone: those of at most so many rows, drawn at random with a fixed seed."""
        if (count := len(self._distinct_of)) <= most:
            return self
        some = Criteria(self._problem, self._posterior, self._marginals, self._corrected)
        some._examples = np.random.default_rng(0).choice(count, most, replace=False)
        some._distinct_of = np.full(count, -1)
        some._distinct_of[some._examples] = np.arange(most)
        return some

    def totals(self) -> dict[str, float]:
        repeats = np.bincount(self._distinct_of)
        mean_log, at_mean, log_mean, p_waic, log_cpo = (
            float(np.sum(repeats * values)) for values in self.pointwise[:5]
        )
        p_dic = 2 * (at_mean - mean_log)
        return {
            "dic": p_dic - 2 * mean_log,
            "p_dic": p_dic,
            "waic": 2 * (p_waic - log_mean),
            "p_waic": p_waic,
            "log_cpo": log_cpo,
        }

    def per_row(self, values: Floats | Booleans) -> Floats:
        """Values of the distinct rows on the rows of the data; NaN where there is no response."""
        informative = self._problem.predictors.informative
        spread = np.full(len(informative), np.nan)
        spread[informative] = np.append(values, np.nan)[self._distinct_of]
        return spread

    def _blocks(self) -> Iterator[_Block]:
        responses, posterior = self._problem.responses, self._posterior
        for start in range(0, len(self._examples), size := _BLOCK // len(self._thetas)):
            rows = self._examples[start : start + size]
            family = responses.take(rows)
            where = self._problem.likelihood.predictor_of[rows]
            means, variances = posterior.means[:, where], posterior.variances[:, where]
            plain = self._plain(slice(None), where)
            skews = np.zeros(means.shape)
            if posterior.skews is not None:
                skews[:] = posterior.skews[:, where]
            at = zip(means, plain, self._thetas, self._typical_skews, strict=True)
            modes, slopes, weights = np.stack([self._expand(family, *each) for each in at], axis=1)
            cavity = plain / np.maximum(1 - (leverages := weights * plain), _LEAST_REST)
            centres = modes - cavity * slopes
            yield _Block(
                family, means, variances, skews, leverages, centres, cavity, slopes, weights
            )

    def _plain(self, points: int | slice, where: Integers | slice) -> Floats:
        """Laplace's variances."""
        variances, widenings = self._posterior.variances[points, where], self._posterior.widenings
        if widenings is None:
            return variances
        return variances * np.exp(-widenings[points, where].astype(np.float64))

    @cached_property
    def _typical_skews(self) -> Floats:
        """For each component, the mean of vℓ‴/w over all rows, with the weights w."""
        likelihood, posterior, skews = self._problem.likelihood, self._posterior, []
        seen, sided = slice(likelihood.size), self._marginals.sided
        shifts = 0 if sided is None else sided.shifts(self._problem)[seen]
        for k, theta in enumerate(self._thetas):
            eta, variances = posterior.means[k, seen] + shifts, self._plain(k, seen)
            weights = likelihood.derivatives(eta, theta)[1]
            skews.append(likelihood.third(eta, theta) @ variances / weights.sum())
        return np.array(skews)

    def _expand(
        self, family: Family, means: Floats, variances: Floats, theta: Floats, typical: float
    ) -> tuple[Floats, Floats, Floats]:
        """η̂, ℓ′(η̂), and w where the fit took it: at the joint mode, before the mean correction.

        That correction is an average of ½vℓ‴/w over the rows, in which a row's own share is its
        leverage. Taking back its own part gives η̂, and the others count as typical rows.
        """
        if not self._corrected:
            return means, *family.derivatives(means, theta)
        joint = means
        for _ in range(3):
            rest = np.maximum(1 - variances * family.derivatives(joint, theta)[1], 0)
            own = np.clip(variances * family.third(joint, theta), -1, 1) * variances / 2
            joint = means - own - rest * np.clip(typical, -variances, variances) / 2
        modes = means - own
        return modes, family.derivatives(modes, theta)[0], family.derivatives(joint, theta)[1]

    def _integrals(self, block: _Block) -> Floats:
        """For each component and row: E[log p], Var[log p], log E[p] and the log CPO."""
        results = np.empty((4, *block.means.shape))
        sharpness = block.variances * (
            np.abs(block.weights) + block.family.counts + block.slopes**2 / 2
        )
        for rows, nodes, masses in rules(sharpness.max(axis=0)):
            family = block.family.take(rows)
            for k, theta in enumerate(self._thetas):
                variances, cavity = block.variances[k, rows], block.cavity_variances[k, rows]
                scores, stretches = _skewed(nodes, block.skews[k, rows])
                eta = block.means[k, rows] + scores * np.sqrt(variances)
                logs = family.log_density(eta, theta)
                # Density times cavity is close to the marginal, so the same nodes serve.
                tilted = logs + (nodes**2 - (eta - block.cavity_means[k, rows]) ** 2 / cavity) / 2
                tilted += stretches
                log_cpo = _log_average(masses, tilted)
                results[:3, k, rows] = _expectations(masses[:, None], logs)
                results[3, k, rows] = log_cpo + np.log(variances / cavity) / 2
                if (wide := variances > _WIDE**2).any():
                    shares = masses[:, None] * np.exp(tilted[:, wide] - log_cpo[wide])
                    results[:3, k, rows[wide]] = _expectations(shares, logs[:, wide])
        return results

    def _left_out(self, log_cpos: Floats) -> tuple[Floats, Floats]:
        """The mixture's log CPO, and each component's weight without the row."""
        weights = self._posterior.weights
        log_cpo = -_log_average(weights, -log_cpos)
        return log_cpo, weights[:, None] * np.exp(log_cpo - log_cpos)

    def _summarise(self, block: _Block) -> Pointwise:
        weights = self._posterior.weights
        means, variances, log_means, log_cpos = self._integrals(block)
        mean_log, (log_cpo, shares) = weights @ means, self._left_out(log_cpos)
        leverage = np.sum(shares * block.leverages, axis=0)
        move = np.abs(np.sum(shares * (block.cavity_means - block.means), axis=0))
        efficiency = 1 / np.sum(shares * np.exp(log_cpo - log_cpos), axis=0)
        near = (move < _LONGEST_MOVE) | block.family.quadratic
        return Pointwise(
            mean_log=mean_log,
            log_at_mean=block.family.log_density(weights @ block.means, weights @ self._thetas),
            log_mean=_log_average(weights, log_means),
            variance_log=weights @ (variances + (means - mean_log) ** 2),
            log_cpo=log_cpo,
            unreliable=~((leverage < _MOST_LEVERAGE) & near & (efficiency > _LEAST_EFFICIENCY)),
        )

    def _pit(self, block: _Block) -> Floats:
        log_cpo, shares = self._left_out(self._integrals(block)[3])
        sharpness = block.cavity_variances * (np.abs(block.weights) + block.family.counts)
        at_most = np.zeros(len(log_cpo))
        for rows, nodes, masses in rules(np.sum(shares * sharpness, axis=0)):
            family = block.family.take(rows)
            for k, theta in enumerate(self._thetas):
                eta = block.cavity_means[k, rows] + nodes * np.sqrt(block.cavity_variances[k, rows])
                if family.counts:
                    eta = np.clip(eta, -300, 300)  # a cavity may be all but flat
                at_most[rows] += shares[k, rows] * (masses @ family.cdf(eta, theta))
        # In the upper tail, half of the CPO may be below the quadrature's error.
        return np.clip(at_most - block.family.counts * np.exp(log_cpo) / 2, 0, 1)


def _expectations(shares: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """E[log p], Var[log p] and log E[p] over the nodes."""
    logs = np.maximum(logs, -1e100)
    mean, top = np.sum(shares * logs, axis=0), logs.max(axis=0)
    log_mean = top + np.log(np.sum(shares * np.exp(logs - top), axis=0))
    return mean, np.sum(shares * (logs - mean) ** 2, axis=0), log_mean


def _skewed(nodes: Floats, skews: Floats) -> tuple[Floats, Floats]:
    """A shifted lognormal of these standard normal nodes, which has the mean 0, the variance 1 and
    the skewness `skews`; and the log of its derivative."""
    spread = 2 * np.sinh(np.arcsinh(np.where(np.abs(skews) < 1e-12, 1e-12, skews) / 2) / 3)
    rate = np.copysign(np.sqrt(np.log1p(spread**2)), spread)
    logs = rate * nodes - rate**2 / 2
    return np.expm1(logs) / spread, logs + np.log(rate / spread)


def _of_loose(family: Family, mixture: Mixture) -> Floats:
    """A loose row is one of many that cut off the prior, so its CPO, 1/E[1/p], is near E[p]. Where
    it is not, the mixture's far tail decides it: it is then bounded, and flagged."""
    (nodes, masses), theta = normal_rule(7), mixture.thetas[0]
    eta = mixture.means[:, None] + nodes * np.sqrt(mixture.variances[:, None])
    eta = eta.reshape(-1, eta.shape[-1])
    weights = np.outer(mixture.weights, masses).ravel()
    logs = family.log_density(eta, theta)
    mean, log_mean = weights @ logs, _log_average(weights, logs)
    log_cpo = np.maximum(-_log_average(weights, -logs), log_mean - np.log(2))
    at_most = weights @ family.cdf(np.clip(eta, -300, 300), theta)
    columns = (
        mean,
        family.log_density(mixture.weights @ mixture.means, theta),
        log_mean,
        weights @ (logs - mean) ** 2,
        log_cpo,
        log_mean - log_cpo > _LOOSE_GAP,
        np.clip(at_most - np.exp(log_mean) / 2, 0, 1),
    )
    return np.column_stack(columns)


def _log_average(weights: Floats, logs: Floats) -> Floats:
    top = logs.max(axis=0)
    return top + np.log(weights @ np.exp(logs - top))
