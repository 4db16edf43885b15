"""The tables of an MCMC run: a fit's, from draws, with the checks of each row."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from hymik._answers import summaries, text
from hymik._answers.datatree import tree_of
from hymik._answers.draws import Sample, expected_values
from hymik._answers.tables import Estimates
from hymik._base.extras import require
from hymik._base.memory import require_memory
from hymik._base.typing import Floats, Integers
from hymik._model.study import Study
from hymik._routes.mcmc import Trace, checks
from hymik.priors import Fixed

_SUMMARIES = len(summaries.COLUMNS)
_BINS = 512


class Chains(Estimates):
    def __init__(
        self,
        study: Study,
        trace: Trace,
        timings: dict[str, float],
        diagnostics: dict[str, Any],
        found: checks.Checks | None = None,
    ) -> None:
        """`found` saves working out the checks again."""
        super().__init__(study, timings, diagnostics)
        self.trace, self._found = trace, found

    @property
    def columns(self) -> pd.Index:
        return pd.Index([*summaries.COLUMNS, *checks.COLUMNS])

    @cached_property
    def _checks(self) -> checks.Checks:
        return self._found or checks.of_trace(self.study, self.trace, 1)

    def densities(self) -> list[tuple[Floats, Floats]]:
        free = [each.held is None for each in self.labels.hyperparameters]
        return [_smoothed(theta) for theta in _flat(self.trace.thetas).T[free]]

    def to_datatree(self) -> Any:
        require("xarray", "mcmc")
        trace, problem, effects = self.trace, self.study.problem, _flat(self.trace.effects)
        size = 3 * (len(self._every) + effects.shape[1] + len(problem.responses.response))
        require_memory(8.0 * size * len(effects), "This DataTree", "Take fewer draws or chains.")
        parts = [_flat(eta).T for _, eta in trace.predictors(problem, self._every)]
        drawn = Sample(self.labels, _flat(trace.thetas), np.vstack([*parts, effects.T]))
        return tree_of(self.study, drawn, len(trace.thetas), trace.statistics)

    def summary(self) -> str:
        facts = self.diagnostics
        tables = {"Fixed effects": self.fixed, "Hyperparameters": self.hyperparameters}
        ending = [
            f"{text.outcome(facts)} in {self.timings['total']:.1f} s: MCMC, {facts['chains']} × "
            f"{facts['draws']:,} draws after {facts['tune']:,} of tuning, seed {facts['seed']}",
            f"Divergences: {facts['divergences']:,}; worst R-hat: {facts['max_r_hat']:.3f}; "
            f"least effective sample size: {facts['min_ess']:,.0f}",
        ]
        blocks = [_lines(title, table) for title, table in tables.items() if len(table)]
        return text.summary(self.study.description, blocks, ending, self.notices)

    def _hyperparameters(self) -> Floats:
        values = _summarised(self.trace.natural(self.labels))
        for row, each in zip(values, self.labels.hyperparameters, strict=True):
            if isinstance(each.prior, Fixed):
                row[:] = summaries.of_constant(each.prior.value)
        return np.hstack([values, self._checks.hyperparameters])

    def _output(self, name: str) -> Floats:
        values = _summarised(self.trace.output(self.labels, name))
        return np.hstack([values, self._checks.outputs[self.labels.outputs[name]]])

    def _over(self, where: Integers, change: Callable[[slice, Floats], Floats]) -> Floats:
        """Summaries of a function of some predictors, beside those predictors' checks."""
        runs = self.trace.predictors(self.study.problem, where)
        # A predictor far from any data can be so uncertain that its exponential overflows.
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.vstack([_summarised(change(run, eta)) for run, eta in runs])
        return np.hstack([values, self._checks.outputs[where]])

    @property
    def _every(self) -> Integers:
        return np.arange(len(self.study.problem.predictors))

    @cached_property
    def _all_risks(self) -> Floats:
        return self._over(self._every, lambda _, eta: self.labels.family.inverse_link(eta))

    def _predictors(self, where: Integers) -> Floats:
        return self._over(self._every, lambda _, eta: eta)[where]

    def _risks(self, where: Integers) -> Floats:
        return self._all_risks[where]

    def _expected(self, where: Integers, exposure: Floats) -> Floats:
        family = self.labels.family
        if family.proportional:
            values = self._all_risks[where]
            summaries.exposed(values[:, :_SUMMARIES], exposure)
            return values
        own = _flat(self.trace.thetas)[:, self.study.problem.runs[-1]]
        return self._over(
            np.maximum(where, 0),
            lambda run, eta: expected_values(family, _flat(eta), exposure[run], own)[None],
        )

    def _above(self, limit: float, where: Integers) -> Floats:
        runs = self.trace.predictors(self.study.problem, self._every)
        return np.concatenate([(eta > limit).mean(axis=(0, 1)) for _, eta in runs])[where]


def _flat(draws: Floats) -> Floats:
    return draws.reshape(draws.shape[0] * draws.shape[1], -1)


def _summarised(draws: Floats) -> Floats:
    return summaries.of_draws(_flat(draws))


def _smoothed(theta: Floats) -> tuple[Floats, Floats]:
    """A kernel estimate with Silverman's width, as masses on an even grid."""
    spread = np.ptp(np.quantile(theta, [0.25, 0.75])) / 1.34 or theta.std() or 1.0
    width = 1.06 * spread * len(theta) ** -0.2
    counts, edges = np.histogram(theta, _BINS, (theta.min() - 3 * width, theta.max() + 3 * width))
    masses = gaussian_filter1d(counts / len(theta), width / (edges[1] - edges[0]))
    return (edges[1:] + edges[:-1]) / 2, masses


def _lines(title: str, table: pd.DataFrame) -> list[str]:
    ends = ["".join(f"{name:>10}" for name in checks.COLUMNS)]
    for r_hat, bulk, tail in table[checks.COLUMNS].to_numpy():
        ends.append("" if np.isnan(r_hat) else f"{r_hat:10.3f}{bulk:10.0f}{tail:10.0f}")
    starts = text.table_lines(title, table[summaries.COLUMNS])
    return [start + end for start, end in zip(starts, ends, strict=True)]
