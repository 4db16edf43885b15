"""Whether the chains can be trusted: the diagnostics of Vehtari et al. (2021).

They are ArviZ's, for many quantities at once: ArviZ spends 4 ms on each, and a map has thousands.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

from hymik._base.typing import Floats
from hymik._model.study import Study
from hymik._routes.mcmc.trace import Trace

COLUMNS = ["r_hat", "ess_bulk", "ess_tail"]
_AT_ONCE = 32
_LEAST_ESS = 400
_R_HAT = 1.01
# Among thousands of effects, some pass 1.01 by chance.
_R_HAT_OF_EFFECTS = 1.05


class Checks(NamedTuple):
    """Each has the COLUMNS."""

    hyperparameters: Floats
    outputs: Floats  # in the order of `Labels.outputs`


def of_trace(study: Study, trace: Trace, threads: int) -> Checks:
    runs = trace.predictors(study.problem, np.arange(len(study.problem.predictors)))
    outputs = [*(of_draws(eta) for _, eta in runs), of_draws(trace.effects)]
    return Checks(of_draws(trace.natural(study.labels)), np.vstack(outputs))


def of_draws(draws: Floats) -> Floats:
    """(quantities, COLUMNS) for draws (chains, draws, quantities); missing for a constant."""
    result = np.full((draws.shape[2], len(COLUMNS)), np.nan)
    moving = np.flatnonzero(np.ptp(draws, axis=(0, 1)) > 0)
    half = draws.shape[1] // 2
    for start in range(0, len(moving), _AT_ONCE):
        some = moving[start : start + _AT_ONCE]
        whole = draws[:, :, some].transpose(2, 0, 1)
        split = np.ascontiguousarray(np.hstack([whole[:, :, :half], whole[:, :, -half:]]))
        low, high = np.quantile(whole, [0.05, 0.95], axis=(1, 2), keepdims=True)
        median = np.median(split, axis=(1, 2), keepdims=True)
        scores, folded = _normal_scores(split), _normal_scores(np.abs(split - median))
        with np.errstate(divide="ignore", invalid="ignore"):  # chains that never moved
            tail = np.minimum(
                effective_size(1.0 * (split <= low)), effective_size(1.0 * (split <= high))
            )
            r_hat = np.fmax(_r_hat(scores), _r_hat(folded))
            result[some] = np.column_stack([r_hat, effective_size(scores), tail])
    return result


def _normal_scores(chains: Floats) -> Floats:
    flat = chains.reshape(len(chains), -1)
    count, order = flat.shape[1], np.argsort(flat, axis=1)
    # Tied draws share the mean of their first and last places.
    rises = np.diff(np.take_along_axis(flat, order, 1), prepend=-np.inf, append=np.inf) > 0
    places = np.arange(count, dtype=np.int32)
    first = np.maximum.accumulate(np.where(rises[:, :-1], places, 0), axis=1)
    last = np.minimum.accumulate(np.where(rises[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    table = ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, table[first + last], 1)
    return scores.reshape(chains.shape)


def _variances(chains: Floats) -> tuple[Floats, Floats]:
    """Within chains, and in all, for (quantities, chains, draws)."""
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / chains.shape[2]) + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: Floats) -> Floats:
    within, total = _variances(chains)
    return np.sqrt(total / within)


def effective_size(chains: Floats) -> Floats:
    """Of the mean of (quantities, chains, draws), by Geyer's initial monotone sequence."""
    (within, total), length = _variances(chains), chains.shape[2]
    padded = fft.next_fast_len(2 * length, real=True)
    waves = fft.rfft(chains - chains.mean(axis=2, keepdims=True), padded)
    covariances = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), padded) / length
    rho = 1 - (within[:, None] - covariances[:, : length // 2 * 2]) / total[:, None]
    rho[:, 0] = 1
    pairs = np.minimum.accumulate(np.maximum(rho[:, ::2] + rho[:, 1::2], 0), axis=1)
    pairs[:, -1] = 0
    after = np.maximum(rho[np.arange(len(rho)), 2 * np.count_nonzero(pairs, axis=1)], 0)
    count = chains.shape[1] * length
    return count / np.maximum(2 * pairs.sum(axis=1) - 1 + after, 1 / np.log10(count))


def verdict(checks: Checks, fixed: slice, statistics: Mapping[str, Any]) -> dict[str, Any]:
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
    return {
        "divergences": divergences,
        "max_r_hat": worst,
        "min_ess": least,
        "max_depth_reached": int(statistics["reached_max_treedepth"].sum()),
        "gradients": int(statistics["n_steps"].sum()),
        "warnings": doubts,
    }
