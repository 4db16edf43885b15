"""What the user asked of the page, checked."""

import datetime
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.names import as_label
from hymik._base.options import whole
from hymik._model.study import Study
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.sides import Side
from hymik._tables.columns import find
from hymik._tables.labels import match_labels


@dataclass(frozen=True, eq=False)
class Settings:
    title: str | None
    source: str | None
    date: str
    names: list[str] | None  # of the areas, all different
    suppress_below: int | None

    @classmethod
    def checked(
        cls, study: Study, title: Any, source: Any, date: Any, names: Any, suppress_below: Any
    ) -> "Settings":
        date = datetime.date.today() if date is None else date
        date = f"{date:%Y-%m-%d}" if isinstance(date, datetime.date) else date
        for keyword, text in {"title": title, "source": source, "date": date}.items():
            if not isinstance(text, str | None):
                raise InputError(f"{keyword} must be text, not {text!r}.")
        if suppress_below is not None:
            suppress_below = whole("suppress_below", suppress_below, 2)
            if not study.labels.family.counts:
                raise InputError("suppress_below hides counts, and this model has none. Omit it.")
        names = None if names is None else _names(study, names)
        return cls(title, source, date, names, suppress_below)

    def named(self, effect: Effect, areas: pd.Index | None) -> Effect:
        """With the areas' names in place of their labels."""
        if self.names is None or areas is None:
            return effect
        sides: dict[str, Any] = {
            place: Side(side.name, pd.Index(self.names))
            for place in ("panels", "down", "along")
            if (side := getattr(effect, place)).labels.equals(areas)
        }
        return replace(effect, **sides)


def _names(study: Study, given: Any) -> list[str]:
    """An area without a name keeps its label, and namesakes are told apart by theirs."""
    if study.labels.areas is None:
        raise InputError("names= is for areas, and this model has none. Leave it out.")
    areas = study.labels.areas.tolist()
    if isinstance(given, str):
        pairs = _in_column(study, given)
    elif isinstance(given, Mapping | pd.Series):
        pairs = _in_mapping(areas, given)
    else:
        raise InputError(
            "names must be a column of the data, or a mapping or Series from area to name, not a "
            f"{type(given).__name__}."
        )
    found: dict[int, str] = {}
    for area, value in pairs:
        if (name := as_label(value)) is not None and found.setdefault(area, name) != name:
            raise InputError(
                f"The area {areas[area]!r} has several names, such as "
                f"{listing([found[area], name])}. Give it one."
            )
    if not found:
        raise InputError(f"names= has a name for none of the areas, which are {listing(areas)}.")
    names = [found.get(i, label) for i, label in enumerate(areas)]
    uses = Counter(names)
    return [
        name if uses[name] == 1 or name == label else f"{name} ({label})"
        for name, label in zip(names, areas, strict=True)
    ]


def _in_column(study: Study, column: str) -> list[tuple[int, Any]]:
    if study.data is None:
        raise InputError(
            "This fit does not hold its table. Give names= a mapping from area to name."
        )
    pairs = zip(study.rows.places.area.tolist(), find(study.data, column, "names"), strict=True)
    return list(dict.fromkeys(pairs))


def _in_mapping(areas: list[str], given: "Mapping[Any, Any] | pd.Series") -> list[tuple[int, Any]]:
    items = [(as_label(key), value) for key, value in given.items()]
    keys = list(dict.fromkeys(key for key, _ in items if key is not None))
    positions = match_labels(areas, keys, "the fit") if keys else np.empty(0, dtype=int)
    area_of = {keys[k]: area for area, k in enumerate(positions.tolist()) if k >= 0}
    return [(area_of[key], value) for key, value in items if key in area_of]
