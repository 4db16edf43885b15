"""The numbers that the page's script draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._pictures.plots import cells, palette
from hymik._pictures.plots.effect import Effect
from hymik._pictures.report.cards import shown_levels
from hymik._pictures.report.counts import Counts
from hymik._pictures.report.grid import grid
from hymik._pictures.report.packing import BAND, colours, packed
from hymik._pictures.report.settings import Settings
from hymik._pictures.report.shapes import outlines


def payload(
    fit: Estimates, effects: Sequence[Effect], counts: Counts | None, settings: Settings
) -> dict[str, Any]:
    own, guarded = cells.geometry(fit.study), settings.suppress_below is not None
    # The model's own map comes first, and each is sent once.
    shapes = [*dict.fromkeys(filter(None, [own, *(effect.geometry for effect in effects)]))]
    return {
        "palette": {"risk": palette.RISK, "exceedance": palette.EXCEEDANCE},
        "missing": palette.MISSING,
        "maps": [outlines(geometry) for geometry in shapes],
        "grid": counts and grid(fit, counts, settings),
        "terms": [
            _term(effect, guarded) | {"map": effect.geometry and shapes.index(effect.geometry)}
            for effect in effects
        ],
    }


def _term(effect: Effect, guarded: bool) -> dict[str, Any]:
    shades, (down, along) = colours(effect.scale.over(effect.band[..., 1])), shown_levels(effect)
    panels = []
    for i, (title, band) in enumerate(zip(effect.titles, effect.band, strict=True)):
        kept = along
        if effect.kind == "ranked":
            kept = np.argsort(-band[0, :, 1], kind="stable")[along].tolist()
        series = dict(zip(BAND, np.moveaxis(band[np.ix_(down, kept)], -1, 0), strict=True))
        if not effect.bounded:
            series = {"median": series["median"]}
        if effect.observed is not None:
            series["observed"] = effect.observed[i][np.ix_(down, kept)]
        own = {"labels": effect.along.take(kept).texts} if effect.kind == "ranked" else {}
        panels.append({"title": title, "series": packed(series, shades["digits"], guarded), **own})
    return {
        "kind": effect.kind,
        **shades,
        "down": {"name": effect.down.name, "labels": effect.down.take(down).texts},
        "along": {"name": effect.along.name, "labels": effect.along.take(along).texts},
        "panels": panels,
        "unmeasured": effect.unmeasured,
    }
