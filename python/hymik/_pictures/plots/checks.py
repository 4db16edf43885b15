"""Plots of new responses against the observed ones."""

from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._model.study import Study
from hymik._pictures.plots import canvas, findings, palette, tabled
from hymik._pictures.plots.cells import BAND
from hymik._pictures.plots.sides import spaced

_COLOUR, _PALE = palette.LINES[0], "#c2ddec"
_MOST_POINTS = 5000


def fitted(study: Study, table: pd.DataFrame, ax: Any) -> Any:
    if tabled.time_level(study, table.index) is None:
        return against(study, table, "Fitted", ax)
    return findings.groups(study, table, _counts(study, "fitted"), ax)


def excess(study: Study, table: pd.DataFrame, ax: Any) -> Any:
    """The table is of observed less expected, so its ends change places."""
    expected = table["observed"].to_numpy()[:, None] - table[BAND[::-1]].to_numpy()
    both = pd.DataFrame(expected, table.index, BAND).assign(observed=table["observed"])
    return findings.groups(study, both, _counts(study, "expected"), ax)


def against(study: Study, table: Any, role: str, ax: Any) -> Any:
    """Each observed value over its prediction's mean, with the prediction's interval."""
    if not isinstance(table, pd.DataFrame) or not {"mean", *BAND, "observed"} <= set(table):
        raise InputError("This plot takes a table of Model.cross_validate or Model.backtest.")
    if (known := table.dropna(subset=["mean", "observed"]).sort_values("mean")).empty:
        raise InputError("There is nothing to plot: no row has an observed response.")
    outside = (known["observed"] < known["q025"]) | (known["observed"] > known["q975"])
    share, ax = outside.mean(), canvas.panel(ax, (5, 5))
    kept = spaced(len(known), _MOST_POINTS)
    known, colours = known.iloc[kept], np.where(outside.iloc[kept], palette.LINES[1], "black")
    ax.vlines(known["mean"], known["q025"], known["q975"], color=_PALE)
    ax.scatter(known["mean"], known["observed"], 8, colours, alpha=0.6, linewidths=0, zorder=3)
    ends = known["mean"].iloc[[0, -1]]
    ax.plot(ends, ends, color=palette.GUIDE, linewidth=0.8, linestyle="--")
    if study.labels.family.counts and ends.iloc[1] > 100 * max(ends.iloc[0], 1):
        ax.set(xscale="symlog", yscale="symlog")
    response = study.chosen.columns["response"]
    ax.set_xlabel(f"{role} {response}", **canvas.PLAIN)
    ax.set_ylabel(f"Observed {response}", **canvas.PLAIN)
    ax.set_title(f"{share:.1%} lie outside their 95% intervals", fontsize="medium")
    return ax


def pit(table: pd.DataFrame, ax: Any) -> Any:
    ax, edges = canvas.panel(ax, (5, 3.4)), np.linspace(0, 1, len(table) + 1)
    style: dict[str, Any] = {"color": _COLOUR, "alpha": 0.75, "edgecolor": "white"}
    ax.bar(edges[:-1], table["density"], edges[1], align="edge", **style)
    least, most = table[["q025", "q975"]].iloc[0]
    ax.fill_between([0, 1], least, most, color=palette.GUIDE, alpha=0.25, linewidth=0, zorder=2)
    ax.axhline(1, color="black", linewidth=0.8, linestyle="--")
    ax.set(xlim=(0, 1), xlabel="Probability integral transform", ylabel="Density")
    return ax


def moran(study: Study, table: pd.DataFrame, ax: Any) -> Any:
    scale = tabled.plain("Moran's I: observed (dots), and of new responses", 0.0)
    return findings.groups(study, table, scale, ax)


def _counts(study: Study, role: str) -> Any:
    return tabled.plain(f"{study.chosen.columns['response']}: observed (dots) and {role}")
