"""GeoJSON, read as text so that it may be saved in any of the ways that a table may."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._files.text import read_text
from hymik._graph.attributes import Attributes
from hymik._graph.shapes import Shapes, labels_in, unit_of

_FORMAT = "A GeoJSON map is a FeatureCollection with one feature for each area."


def read_geojson(path: Path, id_column: str | None, encoding: str | None) -> Shapes:
    features, crs = _content(read_text(path, encoding, limits.BYTES), path)
    limits.check(path, len(features), "shapes", limits.AREAS, "Check that it is the right map.")
    rows = [_properties(feature) for feature in features]
    names = dict.fromkeys(name for row in rows for name in row)
    labels = labels_in({name: _column(rows, name) for name in names}, id_column, path)
    shapes = np.empty(len(features), dtype=object)
    shapes[:] = [_shape(feature.get("geometry")) for feature in features]
    attributes = Attributes.of({name: _column(rows, name) for name in names})
    return Shapes(labels, shapes, may_be_degrees=True, unit=unit_of(crs), attributes=attributes)


def _content(text: str, path: Path) -> tuple[list[dict[str, Any]], str | None]:
    """The features, and the name of any projection, which older files may give."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). {_FORMAT}") from None
    features = content.get("features") if isinstance(content, dict) else None
    if not (features and isinstance(features, list) and all(isinstance(f, dict) for f in features)):
        raise InputError(f"{path} has no list of features. {_FORMAT} Convert TopoJSON first.")
    crs = content.get("crs")
    name = _properties(crs).get("name") if isinstance(crs, dict) else None
    return features, name if isinstance(name, str) else None


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own = {"id": feature["id"]} if "id" in feature else {}
    properties = feature.get("properties")
    return own | properties if isinstance(properties, dict) else own


def _column(rows: list[dict[str, Any]], name: str) -> Any:
    # Lazy, because not every column is read.
    return (
        value if isinstance(value := row.get(name), str | int | float) else None for row in rows
    )


def _flat(part: Any) -> Any:
    """A geometry, or a part of one, without the heights and measures of its positions."""
    if isinstance(part, dict):
        return part | {
            key: _flat(part[key]) for key in ("coordinates", "geometries") if key in part
        }
    if part and isinstance(part[0], list) and part[0] and not isinstance(part[0][0], list):
        return part if max(map(len, part)) == 2 else [position[:2] for position in part]
    return [_flat(each) if isinstance(each, list | dict) else each for each in part]


def _shape(geometry: Any) -> Any:
    """None for what is no geometry; the caller names the area."""
    build = require("shapely.geometry", "geo").shape
    try:
        with np.errstate(invalid="ignore"):
            return build(_flat(geometry))
    except Exception:  # shapely raises whatever indexing the wrong nest of lists does
        return None
