"""Maps: one time, or small multiples on one scale."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import Collection, EllipseCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.path import Path
from numpy.typing import NDArray

from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._graph.geometry import Geometry
from hymik._model.study import Study
from hymik._pictures.plots import canvas, cells, palette
from hymik._pictures.plots.atlas import HOW_TO_ATTACH, dot_radii, extent_points, flattened
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

_MOST_PANELS = 12


def risk(fit: Estimates, time: Any, ax: Any) -> Any:
    geometry, scale = geometry_of(fit.study), Scale.of_risk(fit)
    values = cells.band(fit)[..., 1]
    steps, titles = _times(fit.study, time, ax)
    # From all times, so that maps drawn one by one share the scale too.
    colouring = scale.over(values)
    axes = draw(geometry, values[:, steps], canvas.centred(colouring), ax)
    canvas.colour_bar(axes[0].collections[-1], axes, scale.label, colouring.ticks, "both")
    hatch(geometry, np.flatnonzero(~fit.study.rows.measured).tolist(), axes)
    return canvas.titled(axes, titles)


def exceedance(fit: Estimates, threshold: float | None, time: Any, ax: Any) -> Any:
    geometry = geometry_of(fit.study)
    threshold = Scale.of_risk(fit).centre if threshold is None else threshold
    values = cells.exceedance(fit, threshold)
    steps, titles = _times(fit.study, time, ax)
    axes = draw(geometry, values[:, steps], canvas.colours(palette.EXCEEDANCE, Normalize(0, 1)), ax)
    label, ticks = f"Probability of exceeding {threshold:g}", [0, 0.2, 0.5, 0.8, 1]
    canvas.colour_bar(axes[0].collections[-1], axes, label, ticks, "neither")
    hatch(geometry, np.flatnonzero(~fit.study.rows.measured).tolist(), axes)
    return canvas.titled(axes, titles)


def geometry_of(study: Study) -> Geometry:
    if study.labels.areas is None:
        raise InputError("A map needs areas, and this model has none. Give it a graph and area=.")
    if (geometry := cells.geometry(study)) is None:
        raise InputError(f"A map needs to know where the areas lie. {HOW_TO_ATTACH}")
    return geometry


def _times(study: Study, time: Any, ax: Any) -> tuple[Sequence[int], list[str]]:
    """The steps to draw, and their titles."""
    if study.labels.times is None:
        if time is not None:
            raise InputError(f"This model has no time, so it has one map. Leave out time={time!r}.")
        return [0], []
    times = Side("time", study.labels.times)
    steps: Sequence[int]
    if time is None:
        steps = _spaced(len(times), None if ax is None else len(canvas.given_axes(ax)))
    else:
        steps = times.positions(time)
    return steps, times.take(steps).texts


def _spaced(times: int, panels: int | None) -> Sequence[int]:
    if panels is None:
        # One stride throughout keeps the gaps equal.
        return range(times - 1, -1, -math.ceil(times / _MOST_PANELS))[::-1]
    return np.linspace(times - 1, 0, min(panels, times)).round().astype(int)[::-1].tolist()


def draw(geometry: Geometry, values: Floats, colours: dict[str, Any], ax: Any) -> NDArray[Any]:
    """A map for each column of `values`."""
    geometry = flattened(geometry)
    outlines, count = _outlines(geometry), values.shape[1]
    radii = dot_radii(geometry)
    points = extent_points(geometry)
    low, high = points.min(0) - radii.max(), points.max(0) + radii.max()
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.4, 1.5))
    columns = canvas.columns_for(count)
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


def hatch(geometry: Geometry, areas: Sequence[int], axes: NDArray[Any]) -> None:
    """Mark the areas whose estimates come from their neighbours alone."""
    if not areas:
        return
    geometry = flattened(geometry)
    outlines, radii = _outlines(geometry), dot_radii(geometry)
    paths = [
        outlines[i] if outlines else Path.circle(geometry.centroids[i], radii[i]) for i in areas
    ]
    style: dict[str, Any] = {"facecolors": "none", "edgecolors": "#394352", "linewidths": 0.3}
    for each in axes:
        each.add_collection(PathCollection(paths, hatch="////", **style), autolim=False)
    axes[0].annotate("Hatched: no data", (0, 0), xycoords="axes fraction", va="top", size="small")


def _outlines(geometry: Geometry) -> list[Path]:
    """One path for each area. Holes wind against their outer rings, and so stay empty."""
    if not len(geometry.vertices):
        return []
    offsets = geometry.ring_offsets
    codes = np.full(len(geometry.vertices), Path.LINETO)
    codes[offsets[:-1]], codes[offsets[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
    cuts = offsets[np.searchsorted(geometry.ring_areas, np.arange(1, len(geometry.centroids)))]
    return list(map(Path, np.split(geometry.vertices, cuts), np.split(codes, cuts)))
