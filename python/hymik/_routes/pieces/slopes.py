"""Which slopes a piece can estimate, and merging the pieces' estimates."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import null_space

from hymik._base.typing import Booleans, Floats
from hymik._model.flats import Flats, with_flats
from hymik._model.places import Places
from hymik._model.term import Term
from hymik._routes.pieces.partition import Placement
from hymik._routes.pieces.suitability import over_areas
from hymik.priors import Normal

_ROUNDING = 1e-13
_LEFT_OVER = 1e-7


def identified(terms: Sequence[Term], places: Places) -> Booleans:
    """Whether each covariate lies outside the span of the intercept, the others, and the free
    trends that the areas share."""
    if not (count := places.covariates.shape[1]):
        return np.zeros(0, dtype=bool)
    trends = [Flats.of(term, places, True) for term in with_flats(terms) if not over_areas(term)]
    columns = np.column_stack([places.covariates, *map(_left_free, trends)])
    size = np.abs(columns).max(axis=0)
    known = np.ptp(columns, axis=0) > _ROUNDING * size
    if known.any():
        columns = columns[:, known] / size[known]
        columns -= columns.mean(axis=0)
        columns /= np.linalg.norm(columns, axis=0)
        _, values, vectors = np.linalg.svd(np.asarray(np.linalg.qr(columns, mode="r")))
        null = vectors[np.sum(values > _LEFT_OVER) :]
        known[known] = np.linalg.norm(null, axis=0) < 1e-5
    return known[:count]


def _left_free(flats: Flats) -> Floats:
    held = flats.held.toarray()
    held = held[np.linalg.norm(held, axis=1) > _LEFT_OVER]
    return flats.images @ null_space(held) if len(held) else flats.images.toarray()


def shares(places: Sequence[Placement], informative: Booleans) -> Floats:
    """(pieces, slopes) how much of its rows a piece can call its own, among those that identify
    the slope: a row that lies in three of them counts a third in each."""
    seen = [place.rows[informative[place.rows]] for place in places]
    known = np.array([place.identified for place in places])
    found = np.zeros(known.shape)
    for pattern in {tuple(column) for column in known.T}:
        used, copies = np.flatnonzero(pattern), np.zeros(len(informative))
        for k in used:
            copies[seen[k]] += 1
        for k in used:
            found[k, np.equal(known.T, pattern).all(axis=1)] = np.mean(1 / copies[seen[k]])
    return found


def merge(tables: Floats, shares: Floats, priors: Sequence[Normal]) -> Floats:
    """Inverse-variance weights, with every row of the data and the prior counted once.

    `tables` (pieces, slopes, 5) holds means m, sds s and quantiles. `shares` (pieces, slopes) is
    the share w of a piece's rows that it can call its own, or zero to leave it out. For a prior
    with the mean m₀ and the precision p₀,

        1/s² = p₀ + Σ w (1/sₖ² − p₀)        (m − m₀)/s² = Σ w (mₖ − m₀)/sₖ²

    Quantiles keep the pieces' average distance from the mean, in sds.
    """
    centre = np.array([prior.mean for prior in priors])
    firmness = np.array([prior.precision for prior in priors])
    means, sds = tables[..., 0], tables[..., 1]
    weights = shares / sds**2
    total = np.where(shares.any(axis=0), weights.sum(axis=0), np.nan)
    # Mixing over hyperparameters can leave a piece a little vaguer than the prior.
    least = np.minimum(firmness, total)
    precision = np.maximum(total + firmness * (1 - shares.sum(axis=0)), least)
    mean, sd = centre + np.sum(weights * (means - centre), axis=0) / precision, precision**-0.5
    scores = (tables[..., 2:] - means[..., None]) / sds[..., None]
    offsets = np.einsum("kj,kjq->jq", weights / total, scores) * sd[:, None]
    return np.column_stack([mean, sd, mean[:, None] + offsets])
