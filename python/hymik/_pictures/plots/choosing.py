"""Which picture suits a term, and what it is called. The report shares it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.messages import listing, nearest
from hymik._graph.geometry import Geometry
from hymik._model.reading import graph_of
from hymik._model.study import Study
from hymik._model.term import Axis, Term
from hymik._pictures.plots import cells, lags
from hymik._pictures.plots.effect import Effect, Kind
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

_MOST_PANELS = {"curve": 24, "map": 24, "ranked": 4, "heat": 12}
_KEYWORD_TITLES = {
    "temporal": "temporal effect",
    "spatial": "spatial effect",
    "season": "seasonal effect",
    "interaction": "interaction",
}


def names(fit: Estimates) -> list[str]:
    """Of all that has a picture."""
    return [*lags.by_name(fit.study), *fit.effects]


def named(fit: Estimates, name: Any, at: Any = None) -> Effect:
    check(fit, name)
    if not isinstance(at, Mapping | None):
        raise InputError(f"at must map columns to levels, as in {{'year': 2020}}, not {at!r}.")
    if name in fit.effects:
        return of_term(fit, name, at or {})
    if at:
        raise InputError(f"{name} has one picture. Leave out at=.")
    return lags.effects(fit, name)[0]


def of_term(fit: Estimates, name: str, at: Mapping[str, Any], heat: bool = False) -> Effect:
    """With `heat`, a heat map even where the term is small enough for panels."""
    term = fit.labels.terms[name]
    written = np.argsort(term.order).tolist()
    axes = [term.axes[i] for i in written]
    sides = [Side(str(axis.labels.name), axis.labels) for axis in axes]
    band = fit.effects[name][cells.BAND].to_numpy().reshape(*map(len, sides), 3)
    free = _free(name, sides, at)
    for i, side in enumerate(sides):
        if i not in free:
            positions = side.positions(at[side.name])
            sides[i], band = side.take(positions), band.take(positions, axis=i)

    shapes = [_geometry(fit.study, axis) for axis in axes]
    stepped = [term.factors[i].levels == "steps" or term.axes[i].role == "time" for i in written]
    own = [i for i in free if i < len(term.written.calls)] or free
    along = next((i for i in own if shapes[i] is not None), own[0])
    kind: Kind = "map" if shapes[along] is not None else "curve" if stepped[along] else "ranked"
    down: list[int] = []
    crowded = band[..., 0].size > _MOST_PANELS[kind] * len(sides[along])
    if len(free) > 1 and (heat or crowded or (len(own) > 1 and kind != "map")):
        kind = "heat"
        along = min(free, key=lambda i: (axes[i].role != "time", not stepped[i], len(sides[i])))
        down = sorted((i for i in free if i != along), key=lambda i: len(sides[i]))
        if math.prod(len(sides[i]) for i in down[:-1]) <= _MOST_PANELS[kind]:
            down = down[-1:]
    panels = [i for i in range(len(sides)) if i != along and i not in down]

    each, rows = (Side.crossed([sides[i] for i in group]) for group in (panels, down))
    band = band.transpose(*panels, *down, along, -1).reshape(len(each), len(rows), -1, 3)
    heading, (qualifier, note) = title(fit.study, term), _words(fit, term)
    scale = Scale.of_effect(fit.study, qualifier)
    if term.written.weights:
        # A slope's size depends on its column's unit, so its own uncertainty is the yardstick.
        scale = replace(scale, least=float(np.median(band[..., 2] - band[..., 0])))
    heading += f", for each {term.written.by}" * (term.written.by is not None)
    return Effect(
        kind=kind,
        title=heading[0].upper() + heading[1:],
        written=str(term.written),
        scale=scale,
        band=scale.inverse(band),
        panels=each,
        down=rows,
        along=sides[along],
        geometry=shapes[along] if kind == "map" else None,
        note=note,
        unmeasured=_unmeasured(fit.study, axes[along]) if kind == "map" else (),
    )


def check(fit: Estimates, name: Any) -> None:
    known = names(fit)
    if isinstance(name, str) and name in known:
        return
    if isinstance(name, str) and name in fit.labels.terms:
        raise InputError(
            f"There is nothing to plot: each piece of the map has its own {name!r}. Draw it from "
            "one of fit.pieces."
        )
    near = nearest(str(name), known)[:1]
    hint = f"Did you mean {near[0]!r}?" if near else f"It has {listing(known, 20) or 'none'}."
    raise InputError(f"The fit has no term {name!r}. {hint} plot.fixed() draws the slopes.")


def _free(name: str, sides: list[Side], at: Mapping[str, Any]) -> list[int]:
    columns = [side.name for side in sides]
    if unknown := [column for column in at if column not in columns]:
        raise InputError(f"The term {name!r} has no column {unknown[0]!r}. Use {listing(columns)}.")
    if not (free := [i for i, column in enumerate(columns) if column not in at]):
        raise InputError(f"at= names every column of {name!r}. Leave one out, to draw along.")
    return free


def _unmeasured(study: Study, axis: Axis) -> tuple[int, ...]:
    measured = axis.level_of(study.problem.observed)
    return tuple(np.setdiff1d(np.arange(len(axis.labels)), measured).tolist())


def _geometry(study: Study, axis: Axis) -> Geometry | None:
    if axis.reading.rule == "graph":
        return graph_of(axis.reading.argument, study.chosen)._geometry
    return cells.geometry(study) if axis.role == "area" else None


def title(study: Study, term: Term) -> str:
    """What a sentence calls it, after "the"."""
    if study.chosen.keywords is not None:
        return _KEYWORD_TITLES[term.name]
    written = term.written
    over = " and ".join("season" if "period" in c.options else str(c.column) for c in written.calls)
    text = f"{'interaction' if len(written.calls) > 1 else 'effect'} of {over}"
    if written.weights:
        text = f"slope on {' × '.join(written.weights)} by {over}"
    return "shared " * (term.shared is not None) + text


def _words(fit: Estimates, term: Term) -> tuple[str, str]:
    """What qualifies its unit, and a note."""
    qualifier, notes = "", []
    if weights := " × ".join(term.written.weights):
        qualifier = f" per unit of {weights}"
        notes.append(f"This slope adds to any that the other terms give {weights}.")
    if term.shared is not None:
        qualifier += f" where {term.written.shared} is {Side('', term.shared.labels).texts[0]}"
        notes.append(_loadings(fit, term, term.shared))
    return qualifier, " ".join(notes)


def _loadings(fit: Estimates, term: Term, shared: Axis) -> str:
    medians = fit.hyperparameters["q500"]
    levels = zip(term.hyperparameters[term.loadings], shared.labels[1:].astype(str), strict=True)
    listed = [f"{medians[each.name]:.3g} for {level}" for each, level in levels]
    verb = (
        "multiplied by" if fit.labels.family.link_name == "identity" else "raised to the power of"
    )
    return f"At the other levels it is {verb} a loading, whose median is {', '.join(listed)}."
