"""The numbers that the page's script draws. Arrays travel as base64, little-endian."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hymik._base.typing import Booleans, Floats, Integers
from hymik._graph.geometry import Geometry
from hymik._pictures.plots import palette
from hymik._pictures.plots.atlas import dot_radii, extent_points, flattened
from hymik._pictures.plots.scale import Result, Scale, grid, time_labels

_PER = 100_000
_SIDE = 2**16 - 1
_MOST_VERTICES = 250_000
_QUANTILES = {"low": "q025", "median": "q500", "high": "q975"}


def readable(fit: Result) -> tuple[Scale, float]:
    """The page's scale and its ratio to `fit.risk`, which differ where rates are small."""
    scale, columns = Scale.of_risk(fit.study), fit.study.chosen.columns
    if scale.link != "log" or columns["exposure"] is None or scale.centre >= 0.01:
        return scale, 1.0
    name = f"{columns['response']} per {_PER:,} {columns['exposure']}"
    return replace(scale, name=name, centre=scale.centre * _PER), _PER


def payload(fit: Result) -> dict[str, Any]:
    study, (scale, factor) = fit.study, readable(fit)
    cells = {name: factor * grid(study, fit.risk[column]) for name, column in _QUANTILES.items()}
    colouring = scale.over(cells["median"])
    observed, fitted, exposure = _totals(fit)
    with np.errstate(divide="ignore", invalid="ignore"):
        cells["observed"] = factor * observed / exposure
        totals = {"observed": observed, "median": fitted}
        overall = {name: factor * each.sum(0) / exposure.sum(0) for name, each in totals.items()}
    cells["exceedance"] = grid(study, fit.exceedance(scale.centre / factor))
    geometry = study.chosen.graph._geometry
    return {
        "areas": study.labels.areas.tolist(),
        "times": time_labels(study),
        "scale": vars(scale),
        "colours": {
            "below": colouring.below,
            "above": colouring.above,
            "ticks": colouring.ticks,
            "risk": palette.RISK,
            "exceedance": palette.EXCEEDANCE,
            "missing": palette.MISSING,
        },
        "cells": _floats(cells),
        "overall": _floats(overall),
        "temporal": _temporal(fit),
        "map": None if geometry is None else _map(flattened(geometry)),
    }


def _totals(fit: Result) -> list[Floats]:
    """The observed rows' responses, fitted means and exposures, summed into (areas, times)."""
    rows = fit.study.rows
    shape = len(fit.labels.areas), len(rows.times)
    seen = ~np.isnan(rows.response) & (rows.exposure > 0)
    cell = np.ravel_multi_index((rows.places.area[seen], rows.places.time[seen]), shape)
    return [
        np.bincount(cell, values[seen], shape[0] * shape[1]).reshape(shape).astype(float)
        for values in (rows.response, fit.fitted["mean"].to_numpy(), rows.exposure)
    ]


def _temporal(fit: Result) -> dict[str, Any] | None:
    if fit.temporal is None:
        return None
    scale = Scale.of_effect(fit.study, "Temporal effect")
    series = {name: scale.inverse(fit.temporal[column]) for name, column in _QUANTILES.items()}
    return {"scale": vars(scale), "series": _floats(series)}


def _map(geometry: Geometry) -> dict[str, Any]:
    """Whole coordinates from 0 to `_SIDE`, with y downwards."""
    points = extent_points(geometry)
    radii = dot_radii(geometry)
    low, high = points.min(0) - radii.max(), points.max(0) + radii.max()
    unit = _SIDE / float((high - low).max())

    def place(points: Floats) -> Floats:
        return (points - [low[0], high[1]]) * [unit, -unit]

    vertices, offsets = _thinned(place(geometry.vertices), geometry.ring_offsets)
    return {
        "size": ((high - low) * unit).tolist(),
        "radii": _packed(radii * unit, "<f4"),
        "centroids": _packed(place(geometry.centroids).round(), "<u2"),
        "vertices": _packed(vertices, "<u2"),
        "ringOffsets": _packed(offsets, "<u4"),
        "ringAreas": _packed(geometry.ring_areas, "<u4"),
    }


def _thinned(vertices: Floats, offsets: Integers) -> tuple[Floats, Integers]:
    """Snap to ever coarser grids until few vertices remain; a ring may be left with none.

    Snapping moves a shared border alike for both of its areas, so it opens no gaps.
    """
    ring = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    for step in 2 ** np.arange(10):
        snapped = np.minimum(np.round(vertices / step) * step, _SIDE)
        kept: Booleans = np.ones(len(vertices), dtype=bool)
        kept[1:] = (snapped[1:] != snapped[:-1]).any(axis=1) | (ring[1:] != ring[:-1])
        # The shoelace formula finds the rings that have shrunk to a speck or a line.
        x, y = snapped.T
        swept = (x[:-1] * y[1:] - x[1:] * y[:-1]) * (ring[1:] == ring[:-1])
        kept &= np.abs(np.bincount(ring[1:], swept))[ring] > 4 * step**2
        if kept.sum() <= _MOST_VERTICES:
            break
    return snapped[kept], np.searchsorted(ring[kept], np.arange(len(offsets)))


def _floats(arrays: dict[str, Floats]) -> dict[str, str]:
    with np.errstate(over="ignore"):
        return {name: _packed(values, "<f4") for name, values in arrays.items()}


def _packed(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
