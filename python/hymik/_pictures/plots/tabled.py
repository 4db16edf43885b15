"""A finding's table, laid out for a picture. The report shares it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.messages import folded
from hymik._model.study import Study
from hymik._pictures.plots.cells import BAND
from hymik._pictures.plots.effect import Effect, Kind
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

_MOST_CURVES = 24


def plain(name: str, centre: float = np.nan) -> Scale:
    """A linear axis, with a line at `centre` if it has one."""
    return Scale(name, "identity", centre, 0.0, relative=True)


def of_totals(study: Study, quantity: str, standardised: bool) -> Scale:
    if quantity == "count":
        return plain(f"Fitted {study.chosen.columns['response']}")
    scale = Scale.of_data(study)
    if not standardised or scale.relative:
        return replace(scale, name=scale.name + ", standardised" * standardised)
    # The data's overall level is not standardised, and so is nothing to compare with.
    return replace(scale, name=f"{scale.name}, standardised", centre=np.nan, relative=True)


def time_level(study: Study, index: pd.Index) -> Any:
    """The name of the index's level of times, or else of years or the like, if it has several."""
    if (own := study.chosen.columns["time"]) is None:
        return None
    names: list[Any] = list(index.names)
    varied = [name for name in names if index.get_level_values(name).nunique() > 1]
    timed = [name for name in varied if folded(str(name)) in (folded(str(own)), "time")]
    return next(iter(timed or [name for name in varied if _follows_time(study, name)]), None)


def _follows_time(study: Study, name: Any) -> bool:
    if study.data is None or list(study.data.columns).count(name) != 1:
        return False
    column = study.data[name]
    return (
        column.dtype.kind in "iuf" and column.groupby(study.rows.places.time).nunique().max() == 1
    )


def effect(table: pd.DataFrame, scale: Scale, along: Any = None, title: str = "") -> Effect:
    """A curve along the level `along` for each group, or without one a ranking of the groups.

    Many curves become a heat map, if the scale has a centre for its colours.
    """
    index, single = table.index, Side.crossed([])
    values = table.reindex(columns=[*BAND, "observed"]).to_numpy(dtype=float)
    kind: Kind = "ranked"
    if along is None:
        panels, steps, laid = single, side_of(index), values[None]
    else:
        step, labels = pd.factorize(index.get_level_values(along), sort=True)
        kind, steps = "curve", Side(str(along), pd.Index(labels))
        group, panels = np.zeros(len(index), dtype=int), single
        if index.nlevels > 1:
            found = (rest := index.droplevel(along)).unique()
            group, panels = found.get_indexer(rest), side_of(found)
        laid = np.full((len(panels), len(steps), 4), np.nan)
        laid[group, step] = values
    down, laid = single, laid[:, None]
    if len(panels) > _MOST_CURVES and np.isfinite(scale.centre) and scale.least:
        kind, panels, down, laid = "heat", single, panels, laid.swapaxes(0, 1)
    observed = laid[..., 3] if "observed" in table else None
    return Effect(kind, title, "", scale, laid[..., :3], panels, down, steps, observed=observed)


def side_of(index: pd.Index) -> Side:
    name = ", ".join(str(each) for each in index.names if each is not None)
    if not isinstance(index, pd.MultiIndex):
        return Side(name, index)
    texts = [Side("", level).texts for level in index.levels]
    rows = zip(*index.codes, strict=True)
    return Side(name, pd.Index([", ".join(map(list.__getitem__, texts, row)) for row in rows]))
