"""How well predictive distributions foretell the responses that they did not see."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtri

from hymik._answers import summaries
from hymik._answers.draws import draw_responses, expected_values
from hymik._base.typing import Floats
from hymik._model.families import Family
from hymik._model.families.normal_rule import normal_rule
from hymik._model.observations import Observations

COLUMNS = [*summaries.COLUMNS, "observed", "log_score", "crps", "coverage"]
_NODES = 20
_MOST_STEPS = 60
# Where fewer draws than this in effect give a response its probability, their average is noise.
_LEAST_EFFECTIVE = 50


def of_mixture(
    family: type[Family],
    mixture: tuple[Floats, Floats, Floats],
    thetas: Floats,
    rows: Observations,
    draws: int,
    rng: np.random.Generator,
) -> Floats:
    """(rows, COLUMNS) where η is a Gaussian mixture, with the family's θ in each component."""
    (weights, means, variances), exposure, sizes = mixture, rows.exposure, rows.sizes
    sds, (nodes, masses) = np.sqrt(variances), normal_rule(_NODES)
    counts = np.diff(np.round(np.cumsum([0, *weights]) * draws)).astype(int)
    scores = np.split(
        rng.permutation(ndtri((np.arange(draws) + 0.5) / draws)), counts.cumsum()[:-1]
    )
    new, centres, logs = [], [], []
    for m, sd, theta, z in zip(means, sds, thetas, scores, strict=True):
        new.append(draw_responses(family, (m + z[:, None] * sd)[None], sizes, theta[None], rng)[0])
        centres.append(masses @ family.expected(m + nodes * sd, exposure, theta))
        logs.append(_log_density(_likelihood(family, rows), m, sd, theta))
    log_score = logsumexp(logs, axis=0, b=weights[:, None])
    return _table(np.vstack(new), weights @ np.array(centres), rows, log_score)


def of_draws(
    family: type[Family],
    eta: Floats,
    thetas: Floats,
    rows: Observations,
    rng: np.random.Generator,
) -> Floats:
    """Likewise for draws of η (draws, rows), each with its θ."""
    seen, exposure, sizes = _likelihood(family, rows), rows.exposure, rows.sizes
    logs = np.array([seen.log_density(*each) for each in zip(eta, thetas, strict=True)])
    total = logsumexp(logs, axis=0)
    effective = np.exp(2 * total - logsumexp(2 * logs, axis=0))
    smooth = _log_density(seen, eta.mean(axis=0), eta.std(axis=0), thetas.mean(axis=0))
    log_score = np.where(effective >= _LEAST_EFFECTIVE, total - np.log(len(eta)), smooth)
    mean = expected_values(family, eta, exposure, thetas).mean(axis=0)
    return _table(draw_responses(family, eta, sizes, thetas, rng), mean, rows, log_score)


def _likelihood(family: type[Family], rows: Observations) -> Family:
    """A row that tells nothing stands in as a zero, and its score is dropped."""
    response, every = np.where(rows.informative, rows.response, 0), np.ones(len(rows.index), bool)
    return replace(rows, response=response).family(family, every)


def _table(new: Floats, mean: Floats, rows: Observations, log_score: Floats) -> Floats:
    """CRPS = E|Y − y| − ½E|Y − Y′|, where the second term comes from the draws in order."""
    ordered, count = np.array(new.T, dtype=np.float64, order="C"), len(new)
    ordered.sort()
    observed = np.where(rows.informative, rows.response, np.nan)
    quantiles = ordered[:, np.ceil(summaries.PROBABILITIES * count - 1e-9).astype(int) - 1]
    spread = ordered @ np.arange(1.0 - count, count, 2) / (count * (count - 1))
    crps = np.abs(ordered - observed[:, None]).mean(axis=1) - spread
    covered = (quantiles[:, 0] <= observed) & (observed <= quantiles[:, -1])
    scores = [np.where(rows.informative, log_score, np.nan), crps]
    scores.append(np.where(np.isnan(observed), np.nan, covered))
    table = np.column_stack([mean, ordered.std(axis=1, ddof=1), quantiles, observed, *scores])
    if rows.variance is not None:  # a row without a response need not have one
        table[~rows.informative, 1:] = np.nan
    return table


def _log_density(rows: Family, mean: Floats, sd: Floats, theta: Floats) -> Floats:
    """log ∫ p(y | η) N(η; mean, sd²) dη, by a rule that is laid on the product's own peak.

    A large count is far sharper than its prediction, and would fall between fixed nodes.
    """
    sd, peak = np.maximum(sd, 1e-9 * rows.unit), mean.copy()
    for step in range(_MOST_STEPS):
        slopes, weights = rows.derivatives(peak, theta)
        precision = (weights if rows.concave else rows.safe_weights(peak, theta)) + sd**-2
        move = (slopes - (peak - mean) / sd**2) / precision
        reach = np.inf if rows.quadratic else 1 / (1 + step / 10)  # shrinking, so as not to cycle
        peak += np.clip(move, -reach, reach)
        if not (move**2 * precision > 1e-4).any():
            break
    (nodes, masses), width = normal_rule(_NODES), precision**-0.5
    eta = peak + nodes * width
    logs = rows.log_density(eta, theta) + (nodes**2 - ((eta - mean) / sd) ** 2) / 2
    return logsumexp(logs, axis=0, b=masses[:, None]) + np.log(width / sd)
