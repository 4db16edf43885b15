"""A model's predictions of what it has not seen."""

from concurrent.futures import Executor
from typing import Any

import pandas as pd

from hymik._answers.findings import validation
from hymik._answers.findings.groups import By
from hymik._answers.sampler import Seed
from hymik._base.options import flag
from hymik._model.study import Study
from hymik._routes.laplace.fitting import FitSettings


class Validating:
    _study: Study

    def cross_validate(
        self,
        by: By = 10,
        *,
        warm_start: bool = True,
        draws: int | None = None,
        seed: Seed = 0,
        executor: Executor | None = None,
        solver: str = "auto",
        threads: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Predict each group's responses from a fit without them.

        The table has the data's rows. After the usual columns, which are for a new response, come
        ``observed``, ``log_score`` (higher is better), ``crps`` (lower is better), ``coverage``
        (one if the 95% interval holds the response, else zero) and ``fold``.

        Args:
            by: The folds, as the groups of `Fit.aggregate`; or a number of random folds of rows.
            warm_start: Whether folds start from the whole data's mode, and integrate over only
                the hyperparameters that their predictions depend on. If not, each is a whole fit.
            draws: New responses for each row; by default 1,000, or 250 from 50,000 rows up.
            seed: A whole number, a NumPy generator, or None for fresh draws and folds.
            executor: A `concurrent.futures` executor or a Dask client, for the folds.
            solver: As for `fit`.
            threads: For each fold; by default the usable cores, or one with an executor.
            progress: As for `fit`.

        Warns:
            ConvergenceWarning: If a fold did not converge.
        """
        plan = _plan(draws, seed, executor, solver, threads, progress)
        return validation.cross_validate(self._study, by, flag("warm_start", warm_start), plan)

    def backtest(
        self,
        horizon: int = 1,
        origins: Any = 1,
        *,
        draws: int | None = None,
        seed: Seed = 0,
        executor: Executor | None = None,
        solver: str = "auto",
        threads: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Forecast from each origin, with a fit of the rows up to it.

        The table is that of `cross_validate`, by origin and row, with ``horizon`` in the place of
        ``fold``. The arguments that are not listed are those of `cross_validate`.

        Args:
            horizon: How many steps ahead to forecast.
            origins: A list of times, each the last that its fit sees; or how many of the latest
                times with a whole horizon after them.
        """
        plan = _plan(draws, seed, executor, solver, threads, progress)
        return validation.backtest(self._study, horizon, origins, plan)


def _plan(
    draws: int | None,
    seed: Seed,
    executor: Any,
    solver: str,
    threads: int | None,
    progress: bool | None,
) -> validation.Plan:
    threads = 1 if threads is None and executor is not None else threads
    settings = FitSettings.checked("hymik", "auto", "auto", True, threads, 1e6, solver)
    return validation.Plan(settings, draws, seed, executor, progress)
