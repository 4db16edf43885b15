"""Shapefiles, zipped or not, and GeoPackages, which GDAL reads."""

import shutil
import tempfile
import warnings
from pathlib import Path, PurePosixPath

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._base.messages import listing, option
from hymik._files.file_bytes import archive, damage_reported, first_bytes
from hymik._files.text import checked_encoding
from hymik._graph.shapes import Shapes, labels_in

# GDAL goes by content, and some of its other formats name further files or addresses to open.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}
_KINDS = {".shp": "shapefile", ".gpkg": "GeoPackage"}
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")


def read_layer(path: Path, id_column: str | None, layer: str | None, code: str | None) -> Shapes:
    """`code` is the code page of a shapefile that states none."""
    if path.suffix.lower() != ".zip":
        return _read(path, path, id_column, layer, code)
    with tempfile.TemporaryDirectory() as folder:
        file = _unpacked(path, layer, Path(folder))
        return _read(file, path, id_column, layer if file.suffix == ".gpkg" else None, code)


def _unpacked(path: Path, layer: str | None, folder: Path) -> Path:
    """The archive's map, under a name of our own so that no member can leave the folder."""
    with archive(path) as content:
        members = {PurePosixPath(name): name for name in content.namelist()}
        maps = [m for m in members if m.suffix.lower() in _STARTS and not m.name.startswith("._")]
        maps = [each for each in maps if each.suffix.lower() == ".shp"] or maps
        if not maps:
            raise InputError(f"{path} holds no shapefile or GeoPackage. Check the file.")
        stems = [each.stem for each in maps]
        if len(set(stems)) < len(stems):
            stems = [str(each.with_suffix("")) for each in maps]
        inner = len(maps) == 1 and maps[0].suffix.lower() == ".gpkg"
        main = maps[0 if inner else stems.index(_one_layer(stems, layer, path))]
        for member, name in members.items():
            suffix = member.suffix.lower()
            beside = suffix in _SIDE_FILES and member.with_suffix("") == main.with_suffix("")
            if member == main or beside:
                with content.open(name) as source, (folder / f"map{suffix}").open("wb") as target:
                    shutil.copyfileobj(source, target)
    return folder / f"map{main.suffix.lower()}"


def _one_layer(names: list[str], layer: str | None, source: Path) -> str:
    if not names:
        raise InputError(f"{source} has no layer of shapes. Check that it is the right file.")
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    raise InputError(
        f"{source} has the layers {listing(names, 30)}. "
        f"Choose one with {option('layer', names[0])}."
    )


def _read(
    file: Path, source: Path, id_column: str | None, layer: str | None, code: str | None
) -> Shapes:
    suffix = file.suffix.lower()
    if not first_bytes(file).startswith(_STARTS[suffix]):
        raise InputError(f"{source} is not a {_KINDS[suffix]}, or is damaged. Save it again.")
    beside = {
        side
        for side in _SIDE_FILES
        if any(file.with_suffix(spelled).exists() for spelled in (side, side.upper()))
    }
    if suffix == ".shp" and (absent := sorted({".shx", ".dbf"} - beside)):
        raise InputError(
            f"{source} lacks its {' and '.join(absent)} file. A shapefile is several files of one "
            "name: keep them in one folder, or in one zip archive."
        )
    shapely, ogr = require("shapely", "geo"), require("pyogrio", "geo")
    code = checked_encoding(code) if suffix == ".shp" and ".cpg" not in beside else None
    file = file.absolute()
    with damage_reported(source, _KINDS[suffix]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # on heights and winding order
        layer = _one_layer([name for name, kind in ogr.list_layers(file) if kind], layer, source)
        count = ogr.read_info(file, layer=layer, force_feature_count=True)["features"]
        limits.check(source, count, "shapes", limits.AREAS, "Check that it is the right map.")
        about, _, binary, fields = ogr.raw.read(file, layer=layer, encoding=code, force_2d=True)
        shapes = shapely.from_wkb(binary, on_invalid="ignore")
    labels = labels_in(dict(zip(about["fields"], fields, strict=True)), id_column, source)
    # A projection's metres or feet never stay within the range of degrees.
    return Shapes(labels, shapes, may_be_degrees=about["crs"] is not None)
