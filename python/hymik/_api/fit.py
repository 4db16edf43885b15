"""The result of a fit: labelled tables, built when they are first read."""

import warnings
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.criteria import Criteria
from hymik._answers.exceedance import exceedance
from hymik._answers.text import summary
from hymik._base.typing import Booleans, Floats
from hymik._pictured import Pictured
from hymik._routes.laplace import Posterior
from hymik.priors import Fixed

if TYPE_CHECKING:
    from hymik._answers.draws import Draws
    from hymik._answers.sampler import Seed
    from hymik._api.model import Model


class Fit(Pictured):
    """A posterior, as returned by `Model.fit`.

    Each table has the columns ``mean``, ``sd``, ``q025``, ``q500`` and ``q975``.

    Attributes:
        log_marginal_likelihood: With every normalising constant.
        converged: False if the fit warned that it had not.
        timings: Seconds for each stage, and their ``total``.
        diagnostics: The method and split, the sizes, and the work done.
    """

    def __init__(
        self,
        model: "Model",
        posterior: Posterior,
        timings: dict[str, float],
        diagnostics: dict[str, Any],
    ) -> None:
        self._model, self._posterior = model, posterior
        self._labels, self._description = model._labels, model._description
        self.log_marginal_likelihood: float = posterior.log_marginal_likelihood
        self.converged: bool = not posterior.doubts
        self.timings = timings
        self.diagnostics = diagnostics

    @cached_property
    def hyperparameters(self) -> pd.DataFrame:
        """The hyperparameters on their natural scale. A fixed one has an sd of zero."""
        marginals, rows = iter(self._posterior.marginals), {}
        for parameter in self._labels.hyperparameters:
            if isinstance(parameter.prior, Fixed):
                rows[parameter.name] = parameter.prior.value * np.array([1.0, 0, 1, 1, 1])
            else:
                rows[parameter.name] = summaries.of_hyperparameter(parameter, next(marginals))
        return _table(np.array(list(rows.values())), pd.Index(list(rows), name="name"))

    @cached_property
    def fixed(self) -> pd.DataFrame:
        """The intercept and the covariates' slopes, in the data's own units."""
        return _table(self._summarise("fixed"), pd.Index(self._labels.fixed, name="name"))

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
        return self._effects("season") if "season" in self._labels.outputs else None

    @cached_property
    def interaction(self) -> pd.DataFrame | None:
        """δ, by area and time; None if the model has no interaction."""
        return self._effects("interaction") if "interaction" in self._labels.outputs else None

    @cached_property
    def predictor(self) -> pd.DataFrame:
        """The linear predictor without the exposure, for each row of the data."""
        return _table(self._predictors[self._labels.predictor_of_row], self._labels.rows)

    @cached_property
    def risk(self) -> pd.DataFrame:
        """The inverse link of the predictor, by area and time: a relative risk, or a probability.

        Covariates are at their exposure-weighted mean over the cell's rows, so the risk is missing
        in a cell that needs covariates and has no row.
        """
        where = self._labels.predictor_of_cell
        return _table(np.where(where[:, None] < 0, np.nan, self._risks[where]), self._labels.cells)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The expected response, for each row of the data."""
        values, exposure = self._risks[self._labels.predictor_of_row], self._labels.exposure
        values[exposure == 0] = 0
        values *= exposure[:, None]
        return _table(values, self._labels.rows)

    @cached_property
    def criteria(self) -> pd.Series:
        """``dic`` and ``waic`` (lower is better), their effective numbers of parameters ``p_dic``
        and ``p_waic``, and ``log_cpo``, the sum of the log CPOs (higher is better)."""
        return pd.Series(self._criteria.totals(), name="criteria")

    @cached_property
    def cpo(self) -> pd.Series:
        """The probability or density of each row's response, given all other rows.

        Warns:
            UserWarning: When first read, if `cpo_unreliable` marks any row.
        """
        if count := int(self.cpo_unreliable.sum()):
            warnings.warn(
                f"CPO and PIT are unreliable in {count:,} of {len(self._labels.rows):,} rows, "
                "which fit.cpo_unreliable marks. To check a row, fit again with its response "
                "missing.",
                stacklevel=3,
            )
        return self._per_row(np.exp(self._criteria.pointwise.log_cpo), "cpo")

    @cached_property
    def pit(self) -> pd.Series:
        """P(Y < y) + ½P(Y = y) for each row's response y, given all other rows."""
        return self._per_row(self._criteria.pit, "pit")

    @cached_property
    def cpo_unreliable(self) -> pd.Series:
        """True for a row that weighs so much in the fit that its CPO and PIT may be far off."""
        return self._per_row(self._criteria.pointwise.unreliable, "cpo_unreliable") == 1

    def exceedance(self, threshold: float = 1.0) -> pd.Series:
        """The probability that `risk` is above `threshold`, by area and time."""
        return exceedance(self, threshold)

    @cached_property
    def variance_shares(self) -> pd.DataFrame:
        """The shares of the predictor's variance over the grid, from seeded joint draws.

        The rows are ``spatial`` and ``temporal``, then ``interaction``, ``season`` and
        ``covariates`` if the model has them.
        """
        from hymik._answers.shares import variance_shares

        return variance_shares(self)

    def sample(self, draws: int = 1000, seed: "Seed" = None) -> "Draws":
        """Independent joint draws of every table's quantity, which meet the constraints.

        Args:
            draws: How many.
            seed: A whole number or a NumPy generator, to make them repeatable.
        """
        from hymik._answers.draws import sample

        return sample(self, draws, seed)

    def predict(
        self, new_data: Any, *, quantity: str = "response", draws: int = 2000, seed: "Seed" = 0
    ) -> pd.DataFrame:
        """A table for new rows, at fitted or later times. The fit itself does not change.

        Args:
            new_data: A table with the model's columns. It needs no response, and an exposure or
                trials only for ``"response"`` and ``"fitted"``.
            quantity: ``"response"`` for a new observation, with its own noise; or ``"fitted"``,
                ``"risk"`` or ``"predictor"``, as in the tables of those names.
            draws: How many joint draws the table summarises.
            seed: A whole number, a NumPy generator, or None for fresh draws.

        Raises:
            InputError: For an unknown area or category, or a time off the grid or before it.
        """
        from hymik._answers.predict import predict

        return predict(self, new_data, quantity, draws, seed)

    def to_datatree(self, draws: int = 1000, seed: "Seed" = 0) -> Any:
        """Joint draws as an `xarray.DataTree` that ArviZ reads. It needs the extra ``arviz``.

        The groups are ``posterior``, ``observed_data``, ``log_likelihood`` and
        ``posterior_predictive``. The arguments are those of `sample`.
        """
        from hymik._answers.datatree import to_datatree

        return to_datatree(self, draws, seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file that `hymik.load` reads back, without pickle."""
        from hymik import _storage

        _storage.save(self, path)

    @cached_property
    def _criteria(self) -> Criteria:
        return Criteria(self._model._problem, self._posterior, self.diagnostics["mean_correction"])

    def _per_row(self, values: Floats | Booleans, name: str) -> pd.Series:
        return pd.Series(self._criteria.per_row(values), index=self._labels.rows.copy(), name=name)

    @cached_property
    def _predictors(self) -> Floats:
        return self._summarise("predictors")

    @cached_property
    def _risks(self) -> Floats:
        return summaries.of_risk(
            self._labels.family, *self._mixture("predictors"), self._predictors
        )

    def _effects(self, term: str) -> pd.DataFrame:
        return _table(*self._labels.arrange(term, self._summarise(term)))

    def _mixture(self, name: str) -> tuple[Floats, Floats, Floats]:
        posterior, where = self._posterior, self._labels.outputs[name]
        return posterior.weights, posterior.means[:, where], posterior.variances[:, where]

    def _summarise(self, name: str) -> Floats:
        return summaries.of_mixture(*self._mixture(name), self.diagnostics["threads"])

    def __repr__(self) -> str:
        return summary(self, self._description)


def _table(values: Floats, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(values, index=index.copy(), columns=summaries.COLUMNS, copy=False)
