"""Choosing the reader for a graph file."""

from pathlib import Path

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.typing import Sparse
from hymik._files.file_bytes import read_bytes
from hymik._files.text import as_utf8
from hymik._graph.edge_list import parse_edge_list
from hymik._graph.gal import parse_gal
from hymik._graph.geojson import read_geojson
from hymik._graph.inla import is_binary, looks_like_inla, parse_binary, parse_inla
from hymik._graph.map_files import read_layer
from hymik._graph.shapes import Shapes

_PARSERS = {".graph": parse_inla, ".adj": parse_inla, ".gal": parse_gal}
_LAYERED = (".shp", ".zip", ".gpkg")
_GEOJSON = (".geojson", ".json")
_UNSUPPORTED = (".gwt", ".kml", ".kmz", ".gml", ".topojson", ".rds", ".rdata", ".dbf", ".shx")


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


def read_neighbours(path: Path, encoding: str | None) -> tuple[Sparse, list[str], bool]:
    """The adjacency matrix and labels of a list of neighbours, and whether it is R-INLA's."""
    suffix = _suffix(path)
    if suffix in _UNSUPPORTED:
        raise InputError(
            f"Cannot read {path}: {suffix} files are not supported. Give a map (.shp, .zip, .gpkg, "
            ".geojson), a two-column edge list (area,neighbour), a .gal or an R-INLA .graph file."
        )
    if is_binary(raw := read_bytes(path, limits.GRAPH_BYTES)):
        return *parse_binary(raw, path), True
    text = as_utf8(raw, encoding, path).decode()
    limits.check(path, text.count("\n"), "lines", limits.NEIGHBOURS, "List each pair once.")
    parse = _PARSERS.get(suffix) or (parse_inla if looks_like_inla(text) else parse_edge_list)
    return *parse(text, path), parse is parse_inla


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
