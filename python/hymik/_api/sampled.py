"""The result of an MCMC run."""

from typing import Any

from hymik._answers.chains import Chains
from hymik._api.results import Result
from hymik._model.study import Study
from hymik._routes.mcmc import sampling


class SampledFit(Result[Chains]):
    """Draws from the exact posterior, as returned by `Model.mcmc`.

    Each table has the index and the five columns that it has in `Fit`, and then the rank-normalised
    ``r_hat``, ``ess_bulk`` and ``ess_tail``. `risk` and `fitted` carry those of their predictors.

    Attributes:
        converged: False if the run warned that it had not.
        timings: Seconds for each stage, and their ``total``.
        diagnostics: The settings with the ``seed``, and ``divergences``, ``max_r_hat``,
            ``min_ess`` and ``warnings``.
    """

    def to_datatree(self) -> Any:
        """An `xarray.DataTree` that ArviZ reads, with the groups ``posterior``, ``sample_stats``,
        ``observed_data`` and ``log_likelihood``. It needs the extra ``mcmc``."""
        return self._tables.to_datatree()


def run(
    study: Study,
    *,
    draws: int,
    tune: int,
    chains: int,
    target_accept: float,
    seed: int | None,
    threads: int | None,
    progress: bool | None,
) -> SampledFit:
    """See `Model.mcmc`."""
    settings = sampling.Settings.checked(draws, tune, chains, target_accept, seed, threads)
    return SampledFit(Chains(study, *sampling.run(study, settings, progress)))
