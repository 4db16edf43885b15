"""A text for each area, such as its name or its region, from a column or from a mapping."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.names import as_label, has_column, position_of
from hymik._model.study import Study
from hymik._tables.columns import find
from hymik._tables.labels import match_labels


def by_area(study: Study, given: Any, noun: str) -> dict[int, str]:
    """By position, for those areas that have one. The keyword is the plural of `noun`."""
    if study.labels.areas is None:
        raise InputError(f"{noun}s= is for areas, and this model has none. Leave it out.")
    areas = study.labels.areas.tolist()
    if isinstance(given, str):
        pairs = _in_column(study, given, noun)
    elif isinstance(given, Mapping | pd.Series):
        pairs = _in_mapping(areas, given)
    else:
        raise InputError(
            f"{noun}s must be a column of the data or the map, or a mapping or Series from area to "
            f"{noun}, not a {type(given).__name__}."
        )
    found: dict[int, str] = {}
    for area, value in pairs:
        if (text := as_label(value)) is not None and found.setdefault(area, text) != text:
            raise InputError(
                f"The area {areas[area]!r} has several {noun}s, such as "
                f"{listing([found[area], text])}. Give it one."
            )
    if not found:
        raise InputError(
            f"{noun}s= has a {noun} for none of the areas, which are {listing(areas)}."
        )
    return found


def _in_column(study: Study, column: str, noun: str) -> list[tuple[int, Any]]:
    """The data's, or else the map's."""
    data, graph = study.data, study.chosen.graph
    own = [] if data is None else list(data.columns)
    if data is not None and has_column(own, column):
        areas = study.rows.places.area.tolist()
        return list(dict.fromkeys(zip(areas, find(data, column, f"{noun}s"), strict=True)))
    mapped = [] if graph is None else list(graph._attributes.columns)
    try:
        position_of(column, [*own, *mapped], f"For the {noun}s, the data and the map have")
    except InputError as error:
        raise InputError(
            f"{error} A saved fit keeps only its model's columns, and takes a mapping from area "
            f"to {noun}."
        ) from None
    assert graph is not None
    return list(enumerate(graph._attributes.texts(column)))


def _in_mapping(areas: list[str], given: "Mapping[Any, Any] | pd.Series") -> list[tuple[int, Any]]:
    items = [(as_label(key), value) for key, value in given.items()]
    keys = list(dict.fromkeys(key for key, _ in items if key is not None))
    positions = match_labels(areas, keys, "the fit") if keys else np.empty(0, dtype=int)
    area_of = {keys[k]: area for area, k in enumerate(positions.tolist()) if k >= 0}
    return [(area_of[key], value) for key, value in items if key in area_of]
