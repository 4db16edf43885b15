"""Lines with bands."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.typing import Booleans, Floats
from hymik._pictures.plots import canvas, cells, palette
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

_DASHES = ("-", "--", ":", "-.")


def trends(fit: Estimates, areas: str | Iterable[str] | None, ax: Axes | None) -> Axes:
    study, known = fit.study, fit.labels.areas
    if fit.labels.times is None:
        raise InputError("There is nothing to plot: trends need a model with time=.")
    scale = Scale.of_risk(fit)
    risks = cells.band(fit)
    if areas is None:
        means = pd.DataFrame(scale.forward(risks[..., 1])).mean(axis=1).dropna()
        if not len(order := means.sort_values().index):
            raise InputError("There is nothing to plot: no cell has a risk. print(fit) says why.")
        chosen = list(dict.fromkeys(order[[-1, len(order) // 2, 0]]))
    elif known is None:
        raise InputError("This model has no areas, so it has one trend. Leave out areas=.")
    else:
        chosen = _positions(known, areas)
    ax = canvas.panel(ax)
    lines = bands(ax, Side(study.chosen.columns["time"], fit.labels.times), scale, risks[chosen])
    ax.set_ylabel(scale.label, wrap=True, **canvas.PLAIN)
    if known is not None:
        measured = study.rows.measured
        legend(ax, lines, [known[i] + " (no data)" * (not measured[i]) for i in chosen])
    return ax


def legend(ax: Axes, lines: list[Line2D], labels: Iterable[str]) -> None:
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    made = ax.legend(lines, ["line"] * len(lines), frameon=False, ncols=3, **above)
    # Set afterwards, because a legend skips labels that start with an underscore.
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=label, **canvas.PLAIN)


def _positions(known: pd.Index, areas: Any) -> list[int]:
    wanted = [str(area) for area in (areas if pd.api.types.is_list_like(areas) else [areas])]
    unknown = [area for area in wanted if area not in known]
    if unknown or not wanted:
        cause = f"The fit has no area {unknown[0]!r}" if unknown else "areas is empty"
        raise InputError(f"{cause}. Give labels from graph.areas, such as {known[0]!r}.")
    return [known.get_indexer(pd.Index([area]))[0] for area in wanted]


def bands(ax: Axes, along: Side, scale: Scale, series: Iterable[Floats]) -> list[Line2D]:
    """A line and a band for each of the arrays (along, 3)."""
    steps = along.labels
    numbered = steps.dtype.kind in "iuf"
    dated = isinstance(steps, pd.PeriodIndex | pd.DatetimeIndex)
    stamps = steps.to_timestamp() if isinstance(steps, pd.PeriodIndex) else steps
    x = stamps.to_numpy() if numbered or dated else np.arange(len(steps))
    lines = []
    for i, values in enumerate(series):
        low, median, high = values.T
        turn, place = divmod(i, len(palette.LINES))
        colour, dashes = palette.LINES[place], _DASHES[turn % len(_DASHES)]
        band(ax, x, low, high, colour)
        lines += ax.plot(x, median, color=colour, linestyle=dashes)
        if (alone := _alone(median)).any():
            ax.scatter(x[alone], median[alone], color=colour, s=12)
    if np.isfinite(scale.centre):
        ax.axhline(scale.centre, color=palette.GUIDE, linewidth=0.8, linestyle="--", zorder=1)
    if scale.link != "identity":
        canvas.logarithmic(ax, "y")
    if dated:
        concise: Any = dates.ConciseDateFormatter  # typed only in some releases
        ax.xaxis.set_major_formatter(concise(ax.xaxis.get_major_locator()))
    elif numbered:
        whole = steps.dtype.kind != "f"
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=whole, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False, style="plain")
    else:
        canvas.labels_along(ax, along.texts)
    ax.margins(x=0.01)
    ax.set_xlabel(along.name, **canvas.PLAIN)
    return lines


def band(ax: Axes, x: Any, low: Any, high: Any, colour: str) -> None:
    ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    if (alone := _alone(low)).any():
        ax.vlines(x[alone], low[alone], high[alone], color=colour, alpha=0.2, linewidth=6)


def dots(ax: Axes, line: Line2D, values: Floats, colour: Any) -> None:
    """Observed values, at the steps of a line."""
    ax.plot(line.get_xdata(), values, "o", color=colour, markersize=3, alpha=0.7)


def _alone(values: Any) -> Booleans:
    """A step between two missing ones has neither line nor band."""
    known = np.pad(~np.isnan(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]
