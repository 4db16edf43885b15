"""Whether the chains can be trusted: the diagnostics of Vehtari et al. (2021).

They are ArviZ's, for many quantities at once: ArviZ spends 4 ms on each, and a map has thousands.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from hymik import _core
from hymik._base.typing import Floats
from hymik._model.study import Study
from hymik._routes.mcmc.trace import AT_ONCE, Trace

COLUMNS = ["r_hat", "ess_bulk", "ess_tail"]
_LEAST_ESS = 400
_R_HAT = 1.01
# Among thousands of effects, some pass 1.01 by chance.
_R_HAT_OF_EFFECTS = 1.05
# The proposal's tails alone lead to fewer failures than this share.
_FAILURES = 0.02


class Checks(NamedTuple):
    """Each has the COLUMNS."""

    hyperparameters: Floats
    outputs: Floats  # in the order of `Labels.outputs`


class Moves(NamedTuple):
    """Of θ, while the draws were kept."""

    proposed: int
    accepted: float  # in expectation
    failed: int  # to where the posterior could not be evaluated


def of_trace(study: Study, trace: Trace, threads: int) -> Checks:
    runs = trace.predictors(study.problem, np.arange(len(study.problem.predictors)))
    outputs = [*(of_draws(eta, threads) for _, eta in runs), of_draws(trace.effects, threads)]
    return Checks(of_draws(trace.natural(study.labels)), np.vstack(outputs))


def of_draws(draws: Floats, threads: int = 1) -> Floats:
    """(quantities, COLUMNS) for draws (chains, draws, quantities); missing for a constant."""
    chains, length, size = draws.shape
    count, flat = chains * (length // 2 * 2), draws.reshape(chains * length, size)
    scores = ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    result = np.empty((size, len(COLUMNS)))
    for start in range(0, size, AT_ONCE):
        some = np.ascontiguousarray(flat[:, start : start + AT_ONCE].T)
        result[start : start + AT_ONCE] = _core.mixing(some, chains, scores, threads)
    return result


def verdict(
    checks: Checks, fixed: slice, statistics: Mapping[str, Any], moves: Moves
) -> dict[str, Any]:
    """The worst figures of a run, and under "warnings" the reasons to doubt it."""
    every = np.vstack(checks)
    parameters = np.vstack([checks.hyperparameters, checks.outputs[fixed]])
    worst = float(np.fmax.reduce(every[:, 0]))
    least = float(np.fmin.reduce(every[:, 1:], axis=None))
    divergences, doubts = int(statistics["diverging"].sum()), []
    if divergences:
        doubts.append(f"{divergences:,} of {statistics['diverging'].size:,} draws diverged")
    if not (worst <= _R_HAT_OF_EFFECTS and np.fmax.reduce(parameters[:, 0]) <= _R_HAT):
        doubts.append(f"R-hat reaches {worst:.3f}")
    if not least >= _LEAST_ESS:
        doubts.append(f"the least effective sample size is {least:.0f}, below {_LEAST_ESS}")
    if moves.failed > _FAILURES * moves.proposed:
        doubts.append(f"{moves.failed:,} values of the hyperparameters were too extreme to try")
    return {
        "divergences": divergences,
        "max_r_hat": worst,
        "min_ess": least,
        "max_depth_reached": int(statistics["reached_max_treedepth"].sum()),
        "gradients": int(statistics["n_steps"].sum()),
        "hyperparameter_moves": moves.proposed,
        "hyperparameter_acceptance": moves.accepted / max(moves.proposed, 1),
        "warnings": doubts,
    }
