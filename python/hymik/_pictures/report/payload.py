"""The numbers that the page's script draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._pictures.plots import cells, palette
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.sides import spaced
from hymik._pictures.report.grid import grid
from hymik._pictures.report.packing import BAND, colours, packed
from hymik._pictures.report.settings import Settings
from hymik._pictures.report.shapes import outlines

# A screen has no room for more levels down and along a picture.
_MOST_LEVELS = {"heat": (300, 700), "ranked": (1, 2000)}


def payload(fit: Estimates, effects: Sequence[Effect], settings: Settings) -> dict[str, Any]:
    own, guarded = cells.geometry(fit.study), settings.suppress_below is not None
    # The model's own map comes first, and each is sent once.
    shapes = [*dict.fromkeys(filter(None, [own, *(effect.geometry for effect in effects)]))]
    return {
        "palette": {"risk": palette.RISK, "exceedance": palette.EXCEEDANCE},
        "missing": palette.MISSING,
        "maps": [outlines(geometry) for geometry in shapes],
        "grid": grid(fit, settings) if cells.gridded(fit.study) else None,
        "terms": [
            _term(effect, guarded) | {"map": effect.geometry and shapes.index(effect.geometry)}
            for effect in effects
        ],
    }


def shown_levels(effect: Effect) -> tuple[list[int], list[int]]:
    """Down it, and along it; in a ranking, those are ranks."""
    down, along = len(effect.down), len(effect.along)
    most = _MOST_LEVELS.get(effect.kind, (down, along))
    return spaced(down, most[0]), spaced(along, most[1])


def _term(effect: Effect, guarded: bool) -> dict[str, Any]:
    shades, (down, along) = colours(effect.scale.over(effect.band[..., 1])), shown_levels(effect)
    panels = []
    for title, band in zip(effect.titles, effect.band, strict=True):
        kept = along
        if effect.kind == "ranked":
            kept = np.argsort(-band[0, :, 1], kind="stable")[along].tolist()
        series = dict(zip(BAND, np.moveaxis(band[np.ix_(down, kept)], -1, 0), strict=True))
        if not effect.bounded:
            series = {"median": series["median"]}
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
