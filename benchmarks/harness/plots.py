"""Small PNG figures in one style."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hymik._base.extras import require


def require_matplotlib() -> None:
    """Fail before the measurements, not after them."""
    require("matplotlib", "benchmark")


@contextmanager
def figure(path: Path, rows: int, columns: int, **sharing: Any) -> Iterator[Any]:
    """A grid of axes (rows, columns), which is saved at the end under one legend."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"font.size": 8, "axes.grid": True, "grid.alpha": 0.25, "lines.markersize": 3}):
        page = Figure((max(2.7 * columns, 6), max(2.4 * rows + 0.5, 4)), layout="constrained")
        grid = page.subplots(rows, columns, squeeze=False, **sharing)
        yield grid
        lines = {
            label: line
            for axes in grid.flat
            for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if lines:
            page.legend(lines.values(), lines, loc="outside lower center", ncols=max(columns, 3))
        page.savefig(path, dpi=90)


def log_axes(axes: Any, ticks: Any) -> None:
    """Logarithmic axes, with the horizontal one marked at `ticks` only."""
    axes.set(xscale="log", yscale="log")
    marks = sorted(set(ticks))
    axes.set_xticks(marks, [f"{mark:,}" for mark in marks])
    axes.set_xticks([], minor=True)


def plain_numbers(axis: Any) -> None:
    """Marks a short logarithmic axis at 1, 2, 5, 10, ..."""
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_locator(ticker.NullLocator())


def exponent(x: Any, y: Any) -> float:
    """The least-squares p in y ∝ x^p, or NaN if the positive points do not determine it."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    x, y = x[y > 0], y[y > 0]
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if len(set(x)) > 1 else np.nan
