"""What the user asked of the page, checked."""

import datetime
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import counted
from hymik._base.options import whole
from hymik._model.study import Study
from hymik._pictures.plots.effect import Effect
from hymik._pictures.plots.sides import Side
from hymik._pictures.report.places import by_area


@dataclass(frozen=True, eq=False)
class Settings:
    title: str | None
    source: str | None
    date: str
    names: list[str] | None  # of the areas, all different
    suppress_below: int | None
    regions: pd.Series | None  # by area
    standard: pd.Series | None

    @classmethod
    def checked(
        cls,
        study: Study,
        title: Any = None,
        source: Any = None,
        date: Any = None,
        names: Any = None,
        suppress_below: Any = None,
        regions: Any = None,
        standard: Any = None,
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
        if regions is None and standard is not None:
            raise InputError("standard weights the regions' rates. Give regions=, or omit it.")
        regions = None if regions is None else regions_of(study, regions)
        return cls(title, source, date, names, suppress_below, regions, standard)

    def region_keys(self, study: Study) -> list[Any]:
        """For `aggregate`."""
        return [self.regions, *filter(None, [study.chosen.columns["time"]])]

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
    found, areas = by_area(study, given, "name"), _areas(study)
    names = [found.get(i, label) for i, label in enumerate(areas)]
    uses = Counter(names)
    return [
        name if uses[name] == 1 or name == label else f"{name} ({label})"
        for name, label in zip(names, areas, strict=True)
    ]


def regions_of(study: Study, given: Any) -> pd.Series:
    """By area. Only an area that has no rows may lack one."""
    found, areas = by_area(study, given, "region"), _areas(study)
    if lacking := [areas[i] for i in np.unique(study.rows.places.area) if i not in found]:
        raise InputError(f"regions= gives no region for {counted('area', lacking)}. Give each one.")
    return pd.Series([found.get(i) for i in range(len(areas))], areas, dtype=object, name="region")


def _areas(study: Study) -> list[str]:
    return [] if study.labels.areas is None else study.labels.areas.tolist()
