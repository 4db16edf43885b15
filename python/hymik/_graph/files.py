"""Choosing the reader for a graph file."""

import re
from pathlib import Path

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.typing import Sparse
from hymik._files.text import read_text
from hymik._graph.edge_list import parse_edge_list
from hymik._graph.gal import parse_gal
from hymik._graph.geojson import read_geojson
from hymik._graph.inla import parse_inla
from hymik._graph.map_files import read_layer
from hymik._graph.shapes import Shapes

_PARSERS = {".graph": parse_inla, ".adj": parse_inla, ".gal": parse_gal}
_LAYERED = (".shp", ".zip", ".gpkg")
_GEOJSON = (".geojson", ".json")
_UNSUPPORTED = (".gwt", ".kml", ".kmz", ".gml", ".topojson", ".rds", ".rdata", ".dbf", ".shx")
# R-INLA's files go by other names too. No edge list starts with a lone number and has no commas.
_INLA = re.compile(r"\s*[0-9]+ *\n(?=\s*[0-9]+ +[0-9]+ +[0-9])[0-9\s]*")


def has_shapes(path: Path) -> bool:
    return _suffix(path) in _GEOJSON or path.suffix.lower() in _LAYERED


def read_shapes(
    path: Path, id_column: str | None, layer: str | None, encoding: str | None
) -> Shapes:
    if path.suffix.lower() in _LAYERED:
        return read_layer(path, id_column, layer, encoding)
    if not has_shapes(path):
        raise InputError(f"{path} is not a map. Give a .shp, .zip, .gpkg or .geojson file.")
    if layer is not None:
        raise InputError(f"layer does not apply to {path}: GeoJSON has only one. Leave it out.")
    return read_geojson(path, id_column, encoding)


def read_neighbours(path: Path, encoding: str | None) -> tuple[Sparse, list[str]]:
    """The adjacency matrix and labels of a file that lists neighbours."""
    suffix = _suffix(path)
    if suffix in _UNSUPPORTED:
        raise InputError(
            f"Cannot read {path}: {suffix} files are not supported. Give a map (.shp, .zip, .gpkg, "
            ".geojson), a two-column edge list (area,neighbour), a .gal or an R-INLA .graph file."
        )
    text = read_text(path, encoding, limits.GRAPH_BYTES)
    limits.check(path, text.count("\n"), "lines", limits.NEIGHBOURS, "List each pair once.")
    parse = _PARSERS.get(suffix, parse_inla if _INLA.fullmatch(text) else parse_edge_list)
    return parse(text, path)


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
