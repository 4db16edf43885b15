"""The numbers that the page's script draws."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._base.typing import Floats
from hymik._model.study import Study
from hymik._pictures.plots import cells, palette
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.scale import Colouring, Scale
from hymik._pictures.plots.sides import Side, spaced
from hymik._pictures.report.packing import decimals
from hymik._pictures.report.shapes import outlines

_PER = 100_000
_BAND = ("low", "median", "high")
_ALL_DIGITS = 7
# A larger array keeps only the digits that the page prints.
_MOST_IN_FULL = 20_000
# A screen has no room for more levels down and along a picture.
_MOST_LEVELS = {"heat": (300, 700), "ranked": (1, 2000)}


def payload(fit: Estimates, effects: Sequence[Effect]) -> dict[str, Any]:
    own = cells.geometry(fit.study)
    # The model's own map comes first, and each is sent once.
    shapes = [*dict.fromkeys(filter(None, [own, *(effect.geometry for effect in effects)]))]
    return {
        "palette": {"risk": palette.RISK, "exceedance": palette.EXCEEDANCE},
        "missing": palette.MISSING,
        "maps": [outlines(geometry) for geometry in shapes],
        "grid": _grid(fit) if cells.gridded(fit.study) else None,
        "terms": [
            _term(effect) | {"map": effect.geometry and shapes.index(effect.geometry)}
            for effect in effects
        ],
    }


def shown_levels(effect: Effect) -> tuple[list[int], list[int]]:
    """Down it, and along it; in a ranking, those are ranks."""
    down, along = len(effect.down), len(effect.along)
    most = _MOST_LEVELS.get(effect.kind, (down, along))
    return spaced(down, most[0]), spaced(along, most[1])


def _grid(fit: Estimates) -> dict[str, Any]:
    study, labels, rows = fit.study, fit.labels, fit.study.rows
    crude, scale = Scale.of_data(study), Scale.of_risk(fit)
    small = crude.link == "log" and study.chosen.columns["exposure"] and crude.centre < 0.01
    factor = _PER if small else 1
    above = cells.grid(study, fit.exceedance(scale.centre))
    if small:
        scale, crude = (_per_many(study, each, crude.name) for each in (scale, crude))
    band = [factor * cells.grid(study, fit.risk[column]) for column in cells.BAND]
    series, colouring = dict(zip(_BAND, band, strict=True)), scale.over(band[1])
    observed, fitted, exposure = (
        cells.total(study, values)
        for values in (rows.response, fit.fitted["mean"].to_numpy(), rows.exposure)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        series["observed"] = factor * observed / exposure
        if not cells.crude(study):
            series["fitted"] = factor * fitted / exposure
        totals = {"observed": observed, "median": fitted}
        totals = {name: factor * each.sum(0) / exposure.sum(0) for name, each in totals.items()}
    # The page prints two decimals, and only bounds beyond those.
    above = np.where(above < 0.01, 0, np.where(above > 0.99, 1, above.round(2)))
    overall = {"scale": vars(crude), "series": _packed(totals, _ALL_DIGITS)}
    return {
        "areas": None if labels.areas is None else labels.areas.tolist(),
        "times": None if labels.times is None else Side("", labels.times).texts,
        "level": scale.level,
        **_colours(colouring),
        "series": _packed(series, _digits(colouring)) | {"exceedance": decimals(above, 2)},
        "overall": None if labels.areas is None or labels.times is None else overall,
    }


def _per_many(study: Study, scale: Scale, per_unit: str) -> Scale:
    columns = study.chosen.columns
    name = scale.name.replace(per_unit, f"{columns['response']} per {_PER:,} {columns['exposure']}")
    return replace(scale, name=name, centre=scale.centre * _PER)


def _term(effect: Effect) -> dict[str, Any]:
    colouring, (down, along) = effect.scale.over(effect.band[..., 1]), shown_levels(effect)
    panels = []
    for title, band in zip(effect.titles, effect.band, strict=True):
        kept = along
        if effect.kind == "ranked":
            kept = np.argsort(-band[0, :, 1], kind="stable")[along].tolist()
        series = dict(zip(_BAND, np.moveaxis(band[np.ix_(down, kept)], -1, 0), strict=True))
        if not effect.bounded:
            series = {"median": series["median"]}
        own = {"labels": effect.along.take(kept).texts} if effect.kind == "ranked" else {}
        panels.append({"title": title, "series": _packed(series, _digits(colouring)), **own})
    return {
        "kind": effect.kind,
        **_colours(colouring),
        "down": {"name": effect.down.name, "labels": effect.down.take(down).texts},
        "along": {"name": effect.along.name, "labels": effect.along.take(along).texts},
        "panels": panels,
    }


def _colours(colouring: Colouring) -> dict[str, Any]:
    reach = {"below": colouring.below, "above": colouring.above, "ticks": colouring.ticks}
    return {"scale": vars(colouring.scale), "digits": _digits(colouring), **reach}


def _digits(colouring: Colouring) -> int:
    """Enough to tell values apart when they vary little around their centre."""
    scale = colouring.scale
    size = abs(scale.centre) if scale.link == "identity" else 0.5
    return min(3 + int(math.log10(max(size / colouring.above, 1))), _ALL_DIGITS)


def _packed(arrays: Mapping[str, Floats], printed: int) -> dict[str, Any]:
    return {
        name: decimals(values, _ALL_DIGITS if values.size <= _MOST_IN_FULL else printed)
        for name, values in arrays.items()
    }
