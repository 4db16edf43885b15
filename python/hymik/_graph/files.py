"""Choosing the reader for a graph file."""

import re
from pathlib import Path

from hymik._errors import InputError
from hymik._graph.edge_list import parse_edge_list
from hymik._graph.inla import parse_inla
from hymik._input.text import read_text
from hymik._typing import Sparse

_PARSERS = {".graph": parse_inla, ".adj": parse_inla}
_UNSUPPORTED = (".gal", ".gwt", ".shp", ".dbf", ".zip", ".gpkg", ".geojson", ".json", ".kml")
# R-INLA's files go by other names too. No edge list starts with a lone number and has no commas.
_INLA = re.compile(r"\s*[0-9]+ *\n(?=\s*[0-9]+ +[0-9]+ +[0-9])[0-9\s]*")


def read_graph(path: Path, id_column: str | None) -> tuple[Sparse, list[str]]:
    """The file's adjacency matrix and labels."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in _UNSUPPORTED:
        raise InputError(
            f"Cannot read {path}: {suffix} files are not supported. Save the neighbours as a "
            "two-column edge list (area,neighbour) or as an R-INLA .graph file."
        )
    if id_column is not None:
        raise InputError(
            f"id_column does not apply to {path}: edge lists and R-INLA graphs hold their own "
            "labels. Leave it out."
        )
    text = read_text(path)
    parse = _PARSERS.get(suffix, parse_inla if _INLA.fullmatch(text) else parse_edge_list)
    return parse(text, path)
