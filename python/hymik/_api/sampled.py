"""The result of an MCMC run."""

from hymik._answers.chains import Chains
from hymik._api.results import Result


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
