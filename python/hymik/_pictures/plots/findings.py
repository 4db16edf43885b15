"""Plots of the findings' tables: totals, ranks, contrasts, ratios and curves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.options import whole
from hymik._model.study import Study
from hymik._pictures.plots import canvas, palette, tabled, terms
from hymik._pictures.plots.cells import BAND
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

_MOST_CURVES = 48
_MOST_LAG_CURVES = 6
_ENDS = ("Lower end (2.5%)", "Median", "Upper end (97.5%)")


def groups(study: Study, table: pd.DataFrame, scale: Scale, ax: Any) -> Any:
    """Curves if the groups include time, and else ranked intervals."""
    effect = tabled.effect(table, scale, tabled.time_level(study, table.index))
    check_panels(len(effect.panels))
    return terms.draw(effect, ax)


def check_panels(count: int) -> None:
    if count > _MOST_CURVES:
        raise InputError(
            f"This would be {count:,} curves, and a figure has room for {_MOST_CURVES}. Use "
            "fewer groups, such as regions in place of areas."
        )


def ranks(table: pd.DataFrame, most: int | None, ax: Any) -> Any:
    known = table.dropna().sort_values(["q500", "mean"], kind="stable")
    shown = known if most is None else known.iloc[: whole("most", most)]
    side, ax = tabled.side_of(shown.index), canvas.panel(ax, (6, 1.4 + 0.2 * min(len(shown), 30)))
    canvas.intervals(ax, shown[BAND].to_numpy(), side.texts, 30)
    ax.set_xlabel(f"Rank among {len(known):,}, where 1 is the highest")
    ax.set_ylabel(side.name, **canvas.PLAIN)
    ax.xaxis.get_major_locator().set_params(integer=True)
    return ax


def ratios(table: pd.DataFrame, per: Any, ax: Any) -> Any:
    if table.empty:
        raise InputError("There is nothing to plot: this fit has no slopes.")
    steps = {} if per is None else dict(per)
    labels = [f"{name}, per {steps[name]:g}" if name in steps else name for name in table.index]
    return _in_order(table, labels, _ratio(table.attrs["quantity"].capitalize()), ax)


def curve(study: Study, table: pd.DataFrame, lag: Any, ax: Any) -> Any:
    scale, column = _against(study, table), table.index.names[0]
    if table.index.nlevels > 1:
        known = Side("lag", table.index.unique(1))
        (chosen,) = known.labels[known.positions([lag])]
        table = table[table.index.get_level_values(1) == chosen].droplevel(1)
        which = "summed over lags" if chosen == "all" else f"at lag {chosen}"
        scale = replace(scale, name=f"{scale.name}, {which}")
    elif not (isinstance(lag, str) and lag == "all"):
        raise InputError(f"{column!r} has no lags. Leave out lag=.")
    if table.index.dtype.kind in "iufM" or isinstance(table.index, pd.PeriodIndex):
        return terms.draw(tabled.effect(table, scale, column), ax)
    ax = _in_order(table, Side("", table.index).texts, scale, ax)
    ax.set_ylabel(str(column), **canvas.PLAIN)
    return ax


def lags(study: Study, table: pd.DataFrame, ax: Any) -> Any:
    scale, column = _against(study, table), table.index.names[0]
    if table.index.nlevels == 1:
        raise InputError(f"The formula has no lag of {column!r}. Use plot.curve for its effect.")
    table = table[table.index.get_level_values(1) != "all"]
    steps = Side("lag", pd.RangeIndex(table.index.get_level_values(1).nunique()))
    values = Side(str(column), table.index.get_level_values(0)[:: len(steps)])
    band = table[BAND].to_numpy().reshape(len(values), len(steps), 3)
    blank = replace(tabled.effect(table.iloc[:1], scale), along=steps)
    if len(values) <= _MOST_LAG_CURVES:
        named = Side(values.name, pd.Index([f"{column} = {text}" for text in values.texts]))
        return terms.draw(replace(blank, kind="curve", band=band[:, None], panels=named), ax)
    order = np.argsort(values.labels)[::-1].tolist()
    ends = np.moveaxis(band[order], -1, 0)[..., None].repeat(3, axis=-1)
    panels, down = Side("", pd.Index(_ENDS)), values.take(order)
    return terms.draw(replace(blank, kind="heat", band=ends, panels=panels, down=down), ax)


def contrasts(study: Study, table: pd.DataFrame, kind: str, quantity: str, ax: Any) -> Any:
    name = f"{quantity.capitalize()} {kind}"
    return groups(study, table, _ratio(name) if kind == "ratio" else tabled.plain(name, 0.0), ax)


def _ratio(name: str) -> Scale:
    return Scale(name, "log", 1.0, np.log(1.25), relative=True)


def _against(study: Study, table: pd.DataFrame) -> Scale:
    reference = table.attrs["reference"]
    text = f"{reference:g}" if isinstance(reference, float) else reference
    return Scale.of_effect(study, f" against {table.index.names[0]} = {text}")


def _in_order(table: pd.DataFrame, labels: list[str], scale: Scale, ax: Any) -> Any:
    ax = canvas.panel(ax, (6, 1.2 + 0.35 * min(len(table), 30)))
    canvas.intervals(ax, table[BAND].to_numpy(), labels, 30)
    ax.axvline(scale.centre, color=palette.GUIDE, linewidth=0.8, linestyle="--", zorder=1)
    if scale.link != "identity":
        canvas.logarithmic(ax, "x")
    ax.set_xlabel(scale.name, **canvas.PLAIN)
    return ax
