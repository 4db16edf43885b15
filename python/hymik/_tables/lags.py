"""Distributed lags: a column's recent history, as the columns of fixed effects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.typing import Booleans, Floats, Integers


@dataclass(frozen=True)
class CrossBasis:
    """Natural cubic splines in value and in lag, each with one coefficient for each of its nodes.

    A coefficient is the effect of one node's value, against the lowest, at one node's lag. With no
    nodes in value, it is a slope.
    """

    values: Floats  # the least value, the knots and the greatest; or nothing
    lags: Floats  # zero, the knots and the last lag

    def names(self, column: str) -> list[str]:
        values = [f"{value:.6g}, " for value in self.values[1:]] or [""]
        return [f"{column}[{value}lag {lag:g}]" for value in values for lag in self.lags]

    def in_value(self, values: Floats) -> Floats:
        return _cardinal(self.values, values)[..., 1:] if len(self.values) else values[..., None]

    def in_lag(self) -> Floats:
        return _cardinal(self.lags, np.arange(self.lags[-1] + 1))

    def columns(self, values: Floats, sources: Integers) -> tuple[Floats, Booleans]:
        """The columns, and which rows have their whole history; the others get zeros.

        `sources` (lags, rows) holds positions in `values`, or -1.
        """
        values = np.append(values, np.nan)
        complete = np.asarray(~np.isnan(values)[sources].any(axis=0))
        basis = self.in_value(np.nan_to_num(values))
        total = np.zeros((sources.shape[1], basis.shape[1], len(self.lags)))
        for source, weights in zip(sources, self.in_lag(), strict=True):
            total += basis[source][:, :, None] * weights
        return total.reshape(len(total), -1) * complete[:, None], complete


def cross_basis(
    values: Floats, lags: int, knots: tuple[float, ...], lag_knots: tuple[float, ...]
) -> CrossBasis:
    low, high = np.nanmin(values), np.nanmax(values)
    for name, given, least, most in (
        ("knots", knots, low, high),
        ("lag_knots", lag_knots, 0, lags),
    ):
        if given and not (np.diff([least, *given, most]) > 0).all():
            raise InputError(
                f"its {name} must rise, and lie strictly between {least:g} and {most:g}."
            )
    if len(lag_knots) >= max(lags, 1):
        raise InputError(f"its lag_knots are too many for {lags + 1} lags. Give fewer.")
    nodes = np.array([low, *knots, high] if knots else [])
    return CrossBasis(nodes, np.unique([0.0, *lag_knots, lags]))


def history(series: Integers, time: Integers, lags: int) -> Integers:
    """(lags + 1, rows): the last row of the same series so many steps earlier, or -1."""
    keys = series * (int(time.max()) + lags + 1) + time
    last = np.flatnonzero(~pd.Index(keys).duplicated(keep="last"))
    known, rows = pd.Index(keys[last]), np.append(last, -1)
    return np.array([rows[known.get_indexer(pd.Index(keys - lag))] for lag in range(lags + 1)])


def _cardinal(nodes: Floats, at: Floats) -> Floats:
    """(..., nodes): the natural splines that are one at one node and zero at the others."""
    if len(nodes) == 1:
        return np.ones((*at.shape, 1))
    unit, gaps = np.eye(len(nodes)), np.diff(nodes)
    # The second derivatives at the nodes, which are zero at both ends.
    band = np.diag((gaps[:-1] + gaps[1:]) / 3)
    if len(band) > 1:
        band += np.diag(gaps[1:-1] / 6, 1) + np.diag(gaps[1:-1] / 6, -1)
    bends = np.zeros_like(unit)
    bends[1:-1] = np.linalg.solve(band, np.diff(np.diff(unit, axis=0) / gaps[:, None], axis=0))
    left = np.clip(np.searchsorted(nodes, at) - 1, 0, len(gaps) - 1)
    right = ((at - nodes[left]) / gaps[left])[..., None]

    def cubic(share: Floats) -> Floats:  # straight beyond the ends
        inside = np.clip(share, 0, 1)
        return inside**3 - inside + (3 * inside**2 - 1) * (share - inside)

    curve = cubic(1 - right) * bends[left] + cubic(right) * bends[left + 1]
    return (1 - right) * unit[left] + right * unit[left + 1] + curve * gaps[left, None] ** 2 / 6
