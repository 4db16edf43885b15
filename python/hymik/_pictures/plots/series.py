"""Plots against time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._pictures.plots import canvas, palette
from hymik._pictures.plots.scale import Result, Scale, grid, time_labels

_BAND = ["q025", "q500", "q975"]
_DASHES = ("-", "--", ":", "-.")


def temporal(fit: Result, ax: Axes | None) -> Axes:
    scale = Scale.of_effect(fit.study, "Temporal effect")
    band = scale.inverse(canvas.table_of(fit, "temporal")[_BAND])
    ax = canvas.panel(ax)
    _bands(fit, ax, scale, [band])
    return ax


def trends(fit: Result, areas: str | Iterable[str] | None, ax: Axes | None) -> Axes:
    scale, known = Scale.of_risk(fit.study), fit.labels.areas
    bands = np.stack([grid(fit.study, fit.risk[column]) for column in _BAND], axis=-1)
    if areas is None:
        order = pd.DataFrame(scale.forward(bands[..., 1])).mean(axis=1).dropna().sort_values().index
        chosen = list(dict.fromkeys(order[[-1, len(order) // 2, 0]]))
    else:
        chosen = _positions(known, areas)
    ax = canvas.panel(ax)
    lines = _bands(fit, ax, scale, bands[chosen])
    # Set afterwards, because a legend skips labels that start with an underscore.
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    legend = ax.legend(lines, ["area"] * len(lines), frameon=False, ncols=3, **above)
    for text, area in zip(legend.get_texts(), known[chosen], strict=True):
        text.set(text=area, **canvas.PLAIN)
    return ax


def interaction(fit: Result, ax: Axes | None) -> Axes:
    study = fit.study
    scale = Scale.of_effect(study, "Interaction")
    values = scale.inverse(grid(study, canvas.table_of(fit, "interaction")["q500"]))
    colouring = scale.over(values)
    ax = canvas.panel(ax, (7.5, 5))
    image = ax.imshow(values, aspect="auto", interpolation="nearest", **canvas.centred(colouring))
    _some_times(ax, fit)
    _some_labels(ax.yaxis, study.labels.areas.tolist(), 20)
    ax.set_xlabel(study.chosen.columns["time"], **canvas.PLAIN)
    ax.set_ylabel(study.chosen.columns["area"], **canvas.PLAIN)
    canvas.colour_bar(image, ax, scale.label, colouring.ticks, "both")
    return ax


def _positions(known: pd.Index, areas: Any) -> list[int]:
    wanted = [str(area) for area in (areas if pd.api.types.is_list_like(areas) else [areas])]
    unknown = [area for area in wanted if area not in known]
    if unknown or not wanted:
        cause = f"The fit has no area {unknown[0]!r}" if unknown else "areas is empty"
        raise InputError(f"{cause}. Give labels from graph.areas, such as {known[0]!r}.")
    return [known.get_indexer(pd.Index([area]))[0] for area in wanted]


def _bands(fit: Result, ax: Axes, scale: Scale, bands: Iterable[Floats]) -> list[Line2D]:
    times = fit.labels.times
    numbered = pd.api.types.is_integer_dtype(times)
    dated = isinstance(times, pd.PeriodIndex | pd.DatetimeIndex)
    stamps = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    x = stamps.to_numpy() if numbered or dated else np.arange(len(times))
    lines = []
    for i, band in enumerate(bands):
        low, median, high = band.T
        turn, place = divmod(i, len(palette.LINES))
        colour, dashes = palette.LINES[place], _DASHES[turn % len(_DASHES)]
        ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        lines += ax.plot(x, median, color=colour, linestyle=dashes)
        # A time between two missing ones has neither line nor band.
        known = np.pad(~np.isnan(median), 1)
        if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
            ax.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.2, linewidth=6)
            ax.scatter(x[alone], median[alone], color=colour, s=12)
    ax.axhline(scale.centre, color=palette.GUIDE, linewidth=0.8, linestyle="--", zorder=1)
    if scale.link != "identity":
        canvas.logarithmic(ax, "y")
    if dated:
        concise: Any = dates.ConciseDateFormatter  # typed only in some releases
        ax.xaxis.set_major_formatter(concise(ax.xaxis.get_major_locator()))
    elif numbered:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False, style="plain")
    else:
        _some_times(ax, fit)
    ax.margins(x=0.01)
    ax.set_xlabel(fit.study.chosen.columns["time"], **canvas.PLAIN)
    ax.set_ylabel(scale.label, wrap=True, **canvas.PLAIN)
    return lines


def _some_times(ax: Axes, fit: Result) -> None:
    times = time_labels(fit.study)
    _some_labels(ax.xaxis, times, max(50 // (len(times[-1]) + 2), 2))


def _some_labels(axis: Axis, labels: list[str], most: int) -> None:
    stride = -(-len(labels) // most)
    axis.set_ticks(range(0, len(labels), stride), labels[::stride], **canvas.PLAIN)
