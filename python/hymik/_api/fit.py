"""The result of a fit: labelled tables, built when they are first read."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.datatree import to_datatree
from hymik._answers.draws import sample
from hymik._answers.predict import predict
from hymik._answers.sampler import Seed
from hymik._answers.shares import variance_shares
from hymik._api.draws import Draws
from hymik._api.results import Result


class Fit(Result[Approximation]):
    """A posterior, as returned by `Model.fit`.

    Each table has the columns ``mean``, ``sd``, ``q025``, ``q500`` and ``q975``.

    Attributes:
        log_marginal_likelihood: With every normalising constant.
        converged: False if the fit warned that it had not.
        timings: Seconds for each stage, and their ``total``.
        diagnostics: The method and split, the sizes, and the work done.
    """

    def __init__(self, tables: Approximation) -> None:
        super().__init__(tables)
        self.log_marginal_likelihood: float = tables.posterior.log_marginal_likelihood

    @cached_property
    def criteria(self) -> pd.Series:
        """``dic`` and ``waic`` (lower is better), their effective numbers of parameters ``p_dic``
        and ``p_waic``, and ``log_cpo``, the sum of the log CPOs (higher is better)."""
        return pd.Series(self._tables.criteria.totals(), name="criteria")

    @cached_property
    def cpo(self) -> pd.Series:
        """The probability or density of each row's response, given all other rows.

        Warns:
            UserWarning: When first read, if `cpo_unreliable` marks any row.
        """
        if count := int(self.cpo_unreliable.sum()):
            warnings.warn(
                f"CPO and PIT are unreliable in {count:,} of {len(self.cpo_unreliable):,} rows, "
                "which fit.cpo_unreliable marks. To check a row, fit again with its response "
                "missing.",
                stacklevel=3,
            )
        return self._tables.per_row(np.exp(self._tables.criteria.pointwise.log_cpo), "cpo")

    @cached_property
    def pit(self) -> pd.Series:
        """P(Y < y) + ½P(Y = y) for each row's response y, given all other rows."""
        return self._tables.per_row(self._tables.criteria.pit, "pit")

    @cached_property
    def cpo_unreliable(self) -> pd.Series:
        """True for a row that weighs so much in the fit that its CPO and PIT may be far off."""
        return (
            self._tables.per_row(self._tables.criteria.pointwise.unreliable, "cpo_unreliable") == 1
        )

    @cached_property
    def variance_shares(self) -> pd.DataFrame:
        """The shares of the predictor's variance, from seeded joint draws.

        The rows are ``spatial``, ``temporal`` and ``interaction`` for the terms over the areas
        and times, then each other term by its name, and ``covariates``: those that the model has.
        """
        return variance_shares(self._tables)

    def sample(self, draws: int = 1000, seed: Seed = None) -> Draws:
        """Independent joint draws of every table's quantity, which meet the constraints.

        Args:
            draws: How many.
            seed: A whole number or a NumPy generator, to make them repeatable.
        """
        return Draws(sample(self._tables, draws, seed))

    def predict(
        self, new_data: Any, *, quantity: str = "response", draws: int = 2000, seed: Seed = 0
    ) -> pd.DataFrame:
        """A table for new rows, at fitted levels or past them. The fit itself does not change.

        Args:
            new_data: A table with the model's columns. It needs no response, an exposure or
                trials only for ``"response"`` and ``"fitted"``, and a variance only for the first.
            quantity: ``"response"`` for a new observation, with its own noise; or ``"fitted"``,
                ``"risk"`` or ``"predictor"``, as in the tables of those names.
            draws: How many joint draws the table summarises.
            seed: A whole number, a NumPy generator, or None for fresh draws.

        Raises:
            InputError: For an unknown area or category, a step off its grid or before it, or a
                new level about which a term's prior says nothing.

        Warns:
            InputWarning: For a new label of ``iid`` or ``by=``, which is drawn from the prior.
        """
        return predict(self._tables, new_data, quantity, draws, seed)

    def to_datatree(self, draws: int = 1000, seed: Seed = 0) -> Any:
        """Joint draws as an `xarray.DataTree` that ArviZ reads. It needs the extra ``arviz``.

        The groups are ``posterior``, ``observed_data``, ``log_likelihood`` and
        ``posterior_predictive``. The arguments are those of `sample`.
        """
        return to_datatree(self._tables, draws, seed)
