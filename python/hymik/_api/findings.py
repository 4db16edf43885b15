"""The tables that a study reports, for any result that can draw."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from hymik._answers.findings import checks, curves, predictive, ratios, totals
from hymik._answers.findings.groups import By
from hymik._answers.findings.stream import DRAWS, Stream
from hymik._answers.sampler import Seed
from hymik._answers.tables import Estimates


class Findings:
    _tables: Estimates

    def aggregate(
        self,
        by: By = None,
        quantity: str = "rate",
        standard: pd.Series | None = None,
        *,
        draws: int = DRAWS,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """The rate or the count in each group of the data's rows, from joint draws.

        Args:
            by: Any column of the data, a mapping from area to region, a Series with the data's
                index, or a list of those. By default all rows are one group.
            quantity: ``"rate"`` for Σ fitted / Σ exposure, or ``"count"`` for Σ fitted.
            standard: Weights to standardise the rates by, in a Series whose index is named for
                the strata's columns. They need not add up to one.
            draws: How many joint draws the table summarises.
            seed: A whole number, a NumPy generator, or None for fresh draws.

        Raises:
            InputError: If `by` leaves out an area, or `standard` and a group differ in strata.
        """
        return totals.aggregate(Stream(self._tables, draws, seed), by, quantity, standard)

    def ranks(
        self,
        by: By = None,
        quantity: str = "rate",
        standard: pd.Series | None = None,
        *,
        top: int | None = None,
        draws: int = DRAWS,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """Each area's rank, where 1 is the highest, and ``p_top``: P(rank ≤ `top`).

        The arguments are those of `aggregate`, but the groups are by default the areas, and `top`
        a tenth of their number.
        """
        return totals.ranks(Stream(self._tables, draws, seed), by, quantity, standard, top)

    def contrast(
        self,
        first: Any = None,
        second: Any = None,
        *,
        between: By = None,
        by: By = None,
        kind: str = "ratio",
        quantity: str = "rate",
        standard: pd.Series | None = None,
        draws: int = DRAWS,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """One rate or count against another, and ``p_above``: the chance that it is the higher.

        The arguments that are not listed are those of `aggregate`.

        Args:
            first: A group of `between`, or a list of groups to pool; by default each in turn.
                Without `between`, a table of new rows.
            second: Likewise, what it is compared with; by default all rows.
            between: What the groups are of, in any form that `by` takes.
            by: Compare within each of these groups.
            kind: ``"ratio"`` or ``"difference"``.
        """
        stream = Stream(self._tables, draws, seed)
        return totals.contrast(stream, (first, second), between, by, kind, quantity, standard)

    def excess(
        self, new_data: Any, by: By = None, *, draws: int = DRAWS, seed: Seed = 0
    ) -> pd.DataFrame:
        """Observed less predicted counts in each group, with the observations' own noise.

        `new_data` has the model's columns with the response, in rows that the fit has not seen.
        The other arguments are those of `aggregate`. The table also has the ``observed`` and
        ``expected`` totals, and ``p_above``, the chance that the excess is positive.
        """
        return predictive.excess(Stream(self._tables, draws, seed), new_data, by)

    def sample_predictive(
        self, new_data: Any = None, *, draws: int = DRAWS, seed: Seed = None
    ) -> pd.DataFrame:
        """Joint draws of new responses, with the rows of `new_data` and a column for each draw.

        By default the rows are the fitted ones.
        """
        return predictive.sample_predictive(Stream(self._tables, draws, seed, 1), new_data)

    def ratios(self, per: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The slopes as rate ratios, or with a logit link as odds ratios. For a lag, see `curve`.

        Args:
            per: By a slope's name, the step that its ratio is for; by default one unit.
        """
        return ratios.ratios(self._tables, per)

    def curve(
        self,
        column: Hashable,
        at: Any = None,
        reference: Any = None,
        *,
        given: Mapping[Any, Any] | None = None,
        quantity: str = "predictor",
        draws: int = 2 * DRAWS,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """A column's effect against `reference`, through every part of the formula that reads it.

        The index is its value; for a lag, its value and ``lag``, where ``"all"`` is the sum.

        Args:
            column: A column that the formula uses.
            at: Its values; by default its levels, its bins' midpoints, or 41 over its range.
            reference: By default its first level, or its median. ``attrs["reference"]`` has it.
            given: Values for columns that it interacts with. Over those that are not given, the
                effect is averaged as the data's rows have them.
            quantity: ``"predictor"``, or ``"ratio"`` for its exponential.
            draws: As for `aggregate`.
            seed: As for `aggregate`.

        Raises:
            InputError: For a value outside the fitted range.
        """
        stream = Stream(self._tables, draws, seed)
        return curves.curve(stream, column, at, reference, given, quantity)

    def attributable(
        self,
        column: Hashable,
        reference: Any,
        by: By = None,
        quantity: str = "count",
        *,
        draws: int = DRAWS,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """The fitted count, less what it would be if `column` had always been `reference`.

        The arguments that are not listed are those of `aggregate`.

        Args:
            column: A column that the formula uses.
            reference: A value in its fitted range, or a Series of one for each row of the data.
            quantity: ``"count"``, or ``"fraction"`` for its share of the fitted count.
        """
        stream = Stream(self._tables, draws, seed)
        return curves.attributable(stream, column, reference, by, quantity)

    def check_fitted(self, by: By = None, *, draws: int = DRAWS, seed: Seed = 0) -> pd.DataFrame:
        """New responses for the fitted rows, beside the ``observed`` ones.

        With `by`, as in `aggregate`, both are summed over each group's rows that have a response.
        ``p_value`` is the chance of a new total above the observed one.
        """
        return predictive.check_fitted(Stream(self._tables, draws, seed), by)

    def check_pit(self, bins: int = 10) -> pd.DataFrame:
        """A histogram of the leave-one-out PITs, which a sound model makes flat at any counts.

        ``density`` should be one, and mostly between ``q025`` and ``q975``.
        """
        return checks.check_pit(self._tables, bins)

    def check_moran(
        self, by: By = None, *, draws: int = DRAWS // 2, seed: Seed = 0
    ) -> pd.DataFrame:
        """Moran's I of the areas' residuals, against that of new responses.

        The usual columns are for new responses, and ``observed`` is the data's mean over the draws.
        A small ``p_value`` says that neighbours share something that the model lacks. With `by`,
        such as the time column, each group has its own I.
        """
        return checks.check_moran(Stream(self._tables, draws, seed), by)
