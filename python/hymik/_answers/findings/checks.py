"""Whether the responses look like the model's: their PITs, and their residuals on the map."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrik

from hymik._answers import summaries
from hymik._answers.approximation import Approximation
from hymik._answers.findings.groups import grouped
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import Stream
from hymik._answers.replay import joint
from hymik._answers.tables import Estimates
from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.options import whole
from hymik._base.typing import Floats, Integers, Sparse
from hymik._model.families import Family
from hymik._routes.laplace.fitting import FitSettings, run

_MOST_BINS = 1000


def check_pit(fit: Estimates, bins: int, most_rows: int | None = None) -> pd.DataFrame:
    """A count y is spread evenly from P(Y < y) to P(Y ≤ y), which is uniform on average."""
    limits.check("The histogram", bins := whole("bins", bins), "bins", _MOST_BINS, "Use fewer.")
    if not isinstance(fit := joint(fit), Approximation):
        # Reweighted draws cannot leave out a row that decides its own effect, as many rows do.
        settings = FitSettings.checked("hymik", "auto", "auto", True, None, 1e6)
        fit = Approximation(fit.study, *run(fit.study, settings, False))
    criteria = fit.criteria if most_rows is None else fit.criteria.of_some(most_rows)
    middle, width = (criteria.per_row(x) for x in (criteria.pit, criteria.pointwise.log_cpo))
    known = ~np.isnan(middle)
    width = np.exp(width[known]) if fit.labels.family.counts else np.zeros(known.sum())
    low, high = (np.clip(middle[known] + side * width / 2, 0, 1) for side in (-1, 1))
    edges, span = np.linspace(0, 1, bins + 1), np.maximum(high - low, 1e-300)
    below = [np.clip((edge - low) / span, 0, 1).mean() for edge in edges[1:-1]]
    count = int(known.sum())
    band = np.ceil(bdtrik([0.025, 0.975], count, 1 / bins)) if bins > 1 else np.full(2, count)
    least, most = np.nan_to_num(band) * bins / count
    return pd.DataFrame(
        {"density": np.diff([0, *below, 1]) * bins, "q025": least, "q975": most},
        index=pd.IntervalIndex.from_breaks(edges.round(10), name="pit"),
    )


def check_moran(stream: Stream, by: Any) -> pd.DataFrame:
    """In each draw, I of the observed residuals against I of those of new responses."""
    rows = Rows.fitted(study := stream.fit.study)
    if (graph := study.chosen.graph) is None or study.rows.areas is None:
        raise InputError(
            "Moran's I needs the areas' neighbours. Give the model a graph and its area column."
        )
    groups, seen, family = grouped(by, rows), study.rows.informative, study.labels.family
    cells = len(groups) * len(graph)
    limits.check("The grid of groups and areas", cells, "cells", limits.CELLS, "Use fewer groups.")
    moran = _Moran(graph.adjacency, rows.places.area[seen], groups.codes[seen], len(groups))
    values, sizes = np.empty((2, stream.draws, len(groups))), rows.sizes[seen]
    with np.errstate(all="ignore"):
        for chunk in stream.chunks(rows):
            news = chunk.responses()[:, seen].astype(np.float64)
            for i, eta, theta, new in zip(
                chunk.draws, chunk.eta[:, seen], chunk.thetas, news, strict=True
            ):
                sides = study.problem.responses, family(new, sizes)
                values[:, i] = [moran(side, eta, theta) for side in sides]
        observed, new = values
        table = pd.DataFrame(summaries.of_draws(new), groups.index, summaries.COLUMNS)
        higher = (np.sign(new - observed).mean(axis=0) + 1) / 2
        return table.assign(observed=observed.mean(axis=0), p_value=higher)


class _Moran:
    """I = (n / ΣW) z'Wz / z'z in each group, over its n areas that have a response.

    An area's z is Σℓ′ / √Σ(−ℓ″) over its rows, less the group's mean. That is the score for an
    effect of its own, and for Poisson counts the Pearson residual of its total.
    """

    def __init__(self, adjacency: Sparse, area: Integers, group: Integers, groups: int) -> None:
        self._links, self._shape = adjacency.astype(np.float64), (adjacency.shape[0], groups)
        self._cell = area * groups + group
        self._present = 1.0 * (self._total(np.ones(len(area))) > 0)
        self._count, self._weight = self._present.sum(axis=0), self._product(self._present)
        if not self._weight.any():
            raise InputError(
                "No group has responses in two neighbouring areas, so Moran's I is not defined. "
                "Use larger groups, or leave by out."
            )

    def __call__(self, rows: Family, eta: Floats, theta: Floats) -> Floats:
        slopes, weights = rows.derivatives(eta, theta)
        weights = self._total(weights if rows.concave else rows.safe_weights(eta, theta))
        z = np.where(weights > 0, self._total(slopes) / np.sqrt(weights), 0)
        z = (z - z.sum(axis=0) / self._count) * self._present
        squares = np.einsum("ag,ag->g", z, z)
        return self._count / self._weight * np.where(squares > 0, self._product(z) / squares, 0)

    def _total(self, values: Floats) -> Floats:
        return np.bincount(self._cell, values, int(np.prod(self._shape))).reshape(self._shape)

    def _product(self, z: Floats) -> Floats:
        return np.einsum("ag,ag->g", z, self._links @ z)
