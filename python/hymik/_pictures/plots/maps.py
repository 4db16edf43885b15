"""Maps: one time, or small multiples on one scale."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import Collection, EllipseCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.path import Path
from numpy.typing import NDArray

from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._graph.geometry import Geometry
from hymik._pictures.plots import canvas, palette
from hymik._pictures.plots.atlas import HOW_TO_ATTACH, dot_radii, extent_points, flattened
from hymik._pictures.plots.scale import Result, Scale, grid, time_labels

_MOST_PANELS = 12


def risk(fit: Result, time: Any, ax: Any) -> Any:
    geometry, scale = _geometry(fit), Scale.of_risk(fit.study)
    values = grid(fit.study, fit.risk["q500"])
    # From all times, so that maps drawn one by one share the scale too.
    colouring = scale.over(values)
    axes = _over_time(fit, geometry, values, canvas.centred(colouring), time, ax)
    canvas.colour_bar(axes[0].collections[-1], axes, scale.label, colouring.ticks, "both")
    return axes if len(axes) > 1 else axes[0]


def exceedance(fit: Result, threshold: float | None, time: Any, ax: Any) -> Any:
    geometry = _geometry(fit)
    threshold = Scale.of_risk(fit.study).centre if threshold is None else threshold
    values = grid(fit.study, fit.exceedance(threshold))
    colours = canvas.colours(palette.EXCEEDANCE, Normalize(0, 1))
    axes = _over_time(fit, geometry, values, colours, time, ax)
    label, ticks = f"Probability of exceeding {threshold:g}", [0, 0.2, 0.5, 0.8, 1]
    canvas.colour_bar(axes[0].collections[-1], axes, label, ticks, "neither")
    return axes if len(axes) > 1 else axes[0]


def spatial(fit: Result, ax: Axes | None) -> Axes:
    geometry, scale = _geometry(fit), Scale.of_effect(fit.study, "Spatial effect")
    values = scale.inverse(canvas.table_of(fit, "spatial")["q500"])
    colouring = scale.over(values)
    (drawn,) = _draw(geometry, values[:, None], canvas.centred(colouring), ax)
    canvas.colour_bar(drawn.collections[-1], drawn, scale.label, colouring.ticks, "both")
    return drawn


def _geometry(fit: Result) -> Geometry:
    if (geometry := fit.study.chosen.graph._geometry) is None:
        raise InputError(f"A map needs to know where the areas lie. {HOW_TO_ATTACH}")
    return flattened(geometry)


def _over_time(
    fit: Result, geometry: Geometry, values: Floats, colours: dict[str, Any], time: Any, ax: Any
) -> NDArray[Any]:
    labels = time_labels(fit.study)
    if time is None:
        steps = _spaced(len(labels), None if ax is None else len(canvas.given_axes(ax)))
    else:
        wanted = list(time) if pd.api.types.is_list_like(time) else [time]
        steps = [_position(fit.labels.times, labels, each) for each in wanted]
    if not steps:
        raise InputError("time is an empty list. Name some times, or leave it out.")
    axes = _draw(geometry, values[:, steps], colours, ax)
    for each, step in zip(axes, steps, strict=True):
        each.set_title(labels[step], fontsize="medium", **canvas.PLAIN)
    return axes


def _spaced(times: int, panels: int | None) -> Sequence[int]:
    if panels is None:
        # One stride throughout keeps the gaps equal.
        return range(times - 1, -1, -math.ceil(times / _MOST_PANELS))[::-1]
    return np.linspace(times - 1, 0, min(panels, times)).round().astype(int)[::-1].tolist()


def _position(times: pd.Index, labels: list[str], time: Any) -> int:
    if str(time) in labels:
        return labels.index(str(time))
    try:
        found = times.get_loc(pd.Timestamp(time) if isinstance(times, pd.DatetimeIndex) else time)
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        found = None
    if not isinstance(found, int | np.integer):
        raise InputError(
            f"time={time!r} is not one of the fit's times, which run from {labels[0]} to "
            f"{labels[-1]}."
        )
    return int(found)


def _draw(geometry: Geometry, values: Floats, colours: dict[str, Any], ax: Any) -> NDArray[Any]:
    """A map for each column of `values`."""
    outlines, count = _outlines(geometry), values.shape[1]
    radii = dot_radii(geometry)
    points = extent_points(geometry)
    low, high = points.min(0) - radii.max(), points.max(0) + radii.max()
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.4, 1.5))
    columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 5)
    width = {1: 5.5, 2: 4.0, 3: 3.2}.get(columns, 2.6)
    axes = canvas.panels(ax, count, (width + 1 / columns, width * shape + 0.35), columns)
    style = {"edgecolors": "#39435266", "linewidths": 0.3 if len(values) < 1000 else 0, **colours}
    for each, column in zip(axes, values.T, strict=True):
        areas: Collection
        if outlines:
            areas = PathCollection(outlines, **style)
        else:
            where = {"offsets": geometry.centroids, "offset_transform": each.transData}
            areas = EllipseCollection(2 * radii, 2 * radii, 0, units="xy", **where, **style)
        areas.set_array(np.ma.masked_invalid(column))
        each.add_collection(areas, autolim=False)
        each.update_datalim([low, high])
        each.margins(0.01)
        each.autoscale_view()
        each.set_aspect("equal")
        each.set_axis_off()
    return axes


def _outlines(geometry: Geometry) -> list[Path]:
    """One path for each area. Holes wind against their outer rings, and so stay empty."""
    if not len(geometry.vertices):
        return []
    offsets = geometry.ring_offsets
    codes = np.full(len(geometry.vertices), Path.LINETO)
    codes[offsets[:-1]], codes[offsets[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
    cuts = offsets[np.searchsorted(geometry.ring_areas, np.arange(1, len(geometry.centroids)))]
    return list(map(Path, np.split(geometry.vertices, cuts), np.split(codes, cuts)))
