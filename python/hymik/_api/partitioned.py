"""The result of a fit in pieces."""

from functools import cached_property
from typing import Any

import pandas as pd

from hymik._answers.merged import Merged, summarised
from hymik._api.fit import Fit
from hymik._api.results import Result
from hymik._model.study import Study
from hymik._routes.pieces import driver


class PartitionedFit(Result[Merged]):
    """An approximate posterior, as returned by `Model.fit_partitioned`.

    Each area's results come from its home piece, and are missing if that piece failed. `fixed`
    holds the slopes, merged by inverse-variance weights, and `hyperparameters` each piece's own,
    by piece and name. Each piece measures the terms from its own level, so `effects` is empty,
    `temporal` and the like are None, and they are read in `pieces`.

    Attributes:
        converged: False if a piece failed or did not converge.
        timings: Seconds for each stage, and their ``total``.
        diagnostics: The settings and sizes, and the pieces that were ``widened`` or ``failed``.
        log_marginal_likelihood: None. The pieces overlap, and share no hyperparameters.
    """

    log_marginal_likelihood = None

    @cached_property
    def pieces(self) -> dict[str, Fit]:
        """The fit of each piece that finished, overlap included, by its group's label."""
        return {label: Fit(piece) for label, piece in self._tables.pieces.items()}

    @cached_property
    def groups(self) -> pd.Series:
        """The label of each area's home piece."""
        return self._tables.groups

    @cached_property
    def intercepts(self) -> pd.DataFrame:
        """Each piece's own intercept."""
        return self._tables.intercepts


def run(study: Study, groups: Any, overlap: int, executor: Any, **settings: Any) -> PartitionedFit:
    """See `Model.fit_partitioned`."""
    partition = driver.run(study, groups, overlap, executor, summarised, **settings)
    return PartitionedFit(Merged(study, partition))
