"""Axes, colours and labels that the plots share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm, LinearSegmentedColormap, Normalize
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._pictures.plots import palette
from hymik._pictures.plots.scale import Colouring
from hymik._pictures.plots.sides import spaced

# For every text that may hold a user's label, in which "$" is no formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def given_axes(ax: Any) -> NDArray[Any]:
    axes = np.array(ax, dtype=object).ravel()
    if not axes.size or not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be Matplotlib axes, or None for a new figure, not {ax!r}.")
    return axes


def panels(ax: Any, count: int, size: tuple[float, float], columns: int = 1) -> NDArray[Any]:
    """The caller's axes, or new ones of `size` inches each."""
    if ax is not None:
        axes = given_axes(ax)
        if len(axes) != count:
            raise InputError(f"This plot needs {count} axes, and ax has {len(axes)}.")
        return axes
    rows = math.ceil(count / columns)
    figure = pyplot.figure(figsize=(columns * size[0], rows * size[1]), layout="constrained")
    axes = given_axes([figure.add_subplot(rows, columns, i + 1) for i in range(count)])
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return axes


def panel(ax: Any, size: tuple[float, float] = (7, 3.8)) -> Axes:
    return panels(ax, 1, size)[0]


def columns_for(count: int) -> int:
    return count if count <= 3 else min(math.ceil(math.sqrt(count)), 5)


def titled(axes: NDArray[Any], titles: Sequence[str]) -> Any:
    """The axes as the plots return them: an array only if there are several."""
    for each, title in zip(axes, titles, strict=False):
        each.set_title(title, fontsize="medium", **PLAIN)
    return axes if len(axes) > 1 else axes[0]


def some_labels(axis: Axis, labels: Sequence[str], most: int) -> None:
    stride = -(-len(labels) // most)
    axis.set_ticks(range(0, len(labels), stride), labels[::stride], **PLAIN)


def labels_along(ax: Axes, labels: Sequence[str]) -> None:
    """As many as fit under the axes."""
    room = 9 * ax.bbox.width / ax.figure.dpi
    some_labels(ax.xaxis, labels, max(int(room / (max(map(len, labels)) + 2)), 2))


def intervals(ax: Axes, band: Floats, labels: Sequence[str], most: int | None = None) -> None:
    """A row for each (low, median, high), from the top, of which `most` are labelled."""
    places, named = np.arange(len(band)), spaced(len(band), most or len(band))
    crowded, colour = len(named) < len(band), palette.LINES[0]
    style = {"linewidth": 1, "alpha": 0.45} if crowded else {"linewidth": 2}
    ax.hlines(places, band[:, 0], band[:, 2], color=colour, **style)
    ax.plot(band[:, 1], places, "o", color=colour, markersize=2 if crowded else 6)
    ax.set_yticks(named, [labels[i] for i in named], **PLAIN)
    margin = max(0.5, len(band) / 60)
    ax.set_ylim(len(band) - 1 + margin, -margin)


def colours(stops: tuple[str, ...], norm: Normalize) -> dict[str, Any]:
    ramp = LinearSegmentedColormap.from_list("hymik", stops, 255)
    return {"cmap": ramp.with_extremes(bad=palette.MISSING), "norm": norm}


def centred(colouring: Colouring) -> dict[str, Any]:
    low, high = colouring.value([0, 1])
    return colours(palette.RISK, FuncNorm((colouring.place, colouring.value), low, high))


def colour_bar(drawn: ScalarMappable, axes: Any, label: str, ticks: list[float], ends: str) -> None:
    axes = list(given_axes(axes))
    size = {"shrink": 0.85 if len(axes) <= 4 else 0.6, "aspect": 25, "fraction": 0.05, "pad": 0.02}
    bar = axes[0].figure.colorbar(drawn, ax=axes, extend=ends, **size)
    bar.set_ticks(ticks, labels=[f"{tick:.10g}" for tick in ticks])
    bar.minorticks_off()
    bar.outline.set_visible(False)
    bar.set_label(label, wrap=True, **PLAIN)


def logarithmic(ax: Axes, name: str) -> None:
    """Make the axis "x" or "y" logarithmic, with plain numbers on it however short its range."""
    ax.set(**{f"{name}scale": "log"})
    axis = ax.xaxis if name == "x" else ax.yaxis
    axis.set_major_locator(_RoundValues())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


class _RoundValues(Locator):
    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if high < 6 * low:
            return MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        multiples = (1.0, 2.0, 5.0) if high < 100 * low else (1.0,)
        return LogLocator(subs=multiples, numticks=6).tick_values(low, high)
