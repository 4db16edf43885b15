"""The result of an MCMC run: a fit's tables, from draws."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.text import table_lines
from hymik._base.errors import InputError
from hymik._base.options import number
from hymik._base.typing import Floats
from hymik._pictured import Pictured
from hymik._routes.mcmc import checks
from hymik._routes.mcmc.datatree import to_datatree
from hymik.priors import Fixed

if TYPE_CHECKING:
    from hymik._api.model import Model

_PREDICTORS_AT_ONCE = 512
_SUMMARIES = len(summaries.COLUMNS)


class SampledFit(Pictured):
    """Draws from the exact posterior, as returned by `Model.mcmc`.

    Each table has the index and the five columns that it has in `Fit`, and then the rank-normalised
    ``r_hat``, ``ess_bulk`` and ``ess_tail``. `risk` and `fitted` carry those of their predictors.

    Attributes:
        converged: False if the run warned that it had not.
        timings: Seconds for each stage, and their ``total``.
        diagnostics: The settings with the ``seed``, and ``divergences``, ``max_r_hat``,
            ``min_ess`` and ``warnings``.
    """

    def __init__(
        self,
        model: "Model",
        draws: dict[str, Floats],
        statistics: dict[str, Any],
        settings: dict[str, Any],
    ) -> None:
        self._model, self._labels = model, model._labels
        self._draws, self._statistics = draws, statistics
        reported = draws | {"theta": np.stack(list(self._natural().values()), axis=-1)}
        self._checks = {name: checks.of_draws(values) for name, values in reported.items()}
        self._checks["predictors"] = np.vstack([*map(checks.of_draws, self._predictor_draws())])
        verdict = checks.verdict(self._checks, statistics)
        self.diagnostics: dict[str, Any] = {"method": "nuts", **settings, **verdict}
        self.converged: bool = not verdict["warnings"]
        self.timings: dict[str, float] = {}

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        """The hyperparameters on their natural scale. A fixed one has an sd of zero."""
        natural = self._natural()
        values = _summarise(np.stack(list(natural.values()), axis=-1))
        for row, parameter in zip(values, self._labels.hyperparameters, strict=True):
            if isinstance(parameter.prior, Fixed):
                row[:] = parameter.prior.value * np.array([1.0, 0, 1, 1, 1])
        index = pd.Index(list(natural), name="name")
        return _table(np.hstack([values, self._checks["theta"]]), index)

    @cached_property
    def fixed(self) -> pd.DataFrame:
        """The intercept and the covariates' slopes, in the data's own units."""
        return _table(self._rows("fixed"), pd.Index(self._labels.fixed, name="name"))

    @cached_property
    def temporal(self) -> pd.DataFrame:
        """α, by time."""
        return self._effects("temporal")

    @cached_property
    def spatial(self) -> pd.DataFrame:
        """γ, by area."""
        return self._effects("spatial")

    @cached_property
    def season(self) -> pd.DataFrame | None:
        """The seasonal effect, numbered from 1 at the first time; None if the model has none."""
        return self._effects("season") if "season" in self._draws else None

    @cached_property
    def interaction(self) -> pd.DataFrame | None:
        """δ, by area and time; None if the model has no interaction."""
        return self._effects("interaction") if "interaction" in self._draws else None

    @cached_property
    def predictor(self) -> pd.DataFrame:
        """The linear predictor without the exposure, for each row of the data."""
        values = self._of_predictors(np.asarray)
        return _table(values[self._labels.predictor_of_row], self._labels.rows)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The inverse link of the predictor, by area and time, as in `Fit.risk`."""
        where = self._labels.predictor_of_cell
        return _table(np.where(where[:, None] < 0, np.nan, self._risks[where]), self._labels.cells)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The expected response, for each row of the data."""
        values, exposure = self._risks[self._labels.predictor_of_row], self._labels.exposure
        values[exposure == 0, :_SUMMARIES] = 0
        values[:, :_SUMMARIES] *= exposure[:, None]
        return _table(values, self._labels.rows)

    def exceedance(self, threshold: float = 1.0) -> pd.Series:
        """The share of draws in which `risk` is above `threshold`, by area and time."""
        limit, link = number("threshold", threshold), self._labels.family.inverse_link
        low, high = link(np.array([-np.inf, np.inf]))
        if not low < limit < high:
            raise InputError(
                f"threshold={threshold!r} is not a possible risk in this model. Give a value "
                f"strictly between {low:g} and {high:g}."
            )
        with np.errstate(over="ignore"):
            shares = [(link(eta) > limit).mean(axis=(0, 1)) for eta in self._predictor_draws()]
        where = self._labels.predictor_of_cell
        values = np.where(where < 0, np.nan, np.concatenate(shares)[where])
        return pd.Series(values, self._labels.cells, name="exceedance")

    def to_datatree(self) -> Any:
        """An `xarray.DataTree` that ArviZ reads, with the groups ``posterior``, ``sample_stats``,
        ``observed_data`` and ``log_likelihood``."""
        return to_datatree(self)

    def _natural(self) -> dict[str, Floats]:
        return {
            each.name: each.natural(self._draws["theta"][:, :, j])
            for j, each in enumerate(self._labels.hyperparameters)
        }

    def _predictor_draws(self) -> Iterator[Floats]:
        """The distinct predictors' draws, a few at a time because rows may far outnumber cells."""
        problem, fixed = self._model._problem, self._draws["fixed"]
        rows = problem.predictors
        for start in range(0, len(rows.area), _PREDICTORS_AT_ONCE):
            some = slice(start, start + _PREDICTORS_AT_ONCE)
            eta = fixed[:, :, :1] + fixed[:, :, 1:] @ rows.covariates[some].T
            for term in problem.terms:
                effect = term.effect_of(rows.area[some], rows.time[some])
                eta += self._draws[term.name][:, :, effect]
            yield eta

    def _of_predictors(self, link: Callable[[Floats], Floats]) -> Floats:
        # A predictor far from any data can be so uncertain that its exponential overflows.
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.vstack([_summarise(link(eta)) for eta in self._predictor_draws()])
        return np.hstack([values, self._checks["predictors"]])

    @cached_property
    def _risks(self) -> Floats:
        return self._of_predictors(self._labels.family.inverse_link)

    def _rows(self, name: str) -> Floats:
        return np.hstack([_summarise(self._draws[name]), self._checks[name]])

    def _effects(self, term: str) -> pd.DataFrame:
        return _table(*self._labels.arrange(term, self._rows(term)))

    def __repr__(self) -> str:
        facts, description = self.diagnostics, self._model._description
        doubts = "; ".join(facts["warnings"])
        outcome = "Converged" if self.converged else f"NOT CONVERGED ({doubts})"
        lines = [
            *description.lines(),
            "",
            *_lines("Fixed effects", self.fixed),
            "",
            *_lines("Hyperparameters", self.hyperparameters),
            "",
            *description.prior_lines(),
            "",
            f"{outcome} in {self.timings['total']:.1f} s: NUTS, {facts['chains']} × "
            f"{facts['draws']:,} draws after {facts['tune']:,} of tuning, seed {facts['seed']}",
            f"Divergences: {facts['divergences']:,}; worst R-hat: {facts['max_r_hat']:.3f}; "
            f"least effective sample size: {facts['min_ess']:,.0f}",
        ]
        return "\n".join(lines)


def _summarise(draws: Floats) -> Floats:
    flat = draws.reshape(-1, draws.shape[2])
    quantiles = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    return np.column_stack([flat.mean(axis=0), flat.std(axis=0, ddof=1), *quantiles])


def _table(values: Floats, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index=index.copy(), columns=[*summaries.COLUMNS, *checks.COLUMNS])


def _lines(title: str, table: pd.DataFrame) -> list[str]:
    ends = ["".join(f"{name:>10}" for name in checks.COLUMNS)]
    for r_hat, bulk, tail in table[checks.COLUMNS].to_numpy():
        ends.append("" if np.isnan(r_hat) else f"{r_hat:10.3f}{bulk:10.0f}{tail:10.0f}")
    starts = table_lines(title, table[summaries.COLUMNS])
    return [start + end for start, end in zip(starts, ends, strict=True)]
