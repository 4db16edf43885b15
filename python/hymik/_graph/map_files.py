"""Shapefiles, zipped or not, and GeoPackages, which GDAL reads."""

import re
import shutil
import tempfile
import warnings
from itertools import chain
from pathlib import Path, PurePosixPath

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.extras import require
from hymik._base.messages import listing, option
from hymik._files.file_bytes import archive, damage_reported, first_bytes
from hymik._files.text import checked_encoding
from hymik._graph import dbase
from hymik._graph.attributes import Attributes
from hymik._graph.shapes import Shapes, label_column, labels_in, unit_of

# GDAL goes by content, and some of its other formats name further files or addresses to open.
_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}
_KINDS = {".shp": "shapefile", ".gpkg": "GeoPackage"}
_SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")
_SYNTAX = re.compile("[!?#;]")  # pyogrio reads a path as an address, in which these have a meaning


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
        side: found
        for side in _SIDE_FILES
        for spelled in (side.upper(), side)
        if (found := file.with_suffix(spelled)).exists()
    }
    if suffix == ".shp" and (absent := sorted({".shx", ".dbf"} - set(beside))):
        raise InputError(
            f"{source} lacks its {' and '.join(absent)} file. A shapefile is several files of one "
            "name: keep them in one folder, or in one zip archive."
        )
    if not _SYNTAX.search(str(file.absolute())):
        return _layer(file.absolute(), beside, source, id_column, layer, code)
    with tempfile.TemporaryDirectory() as folder, damage_reported(source, _KINDS[suffix]):
        for ending, each in ({suffix: file} | beside).items():
            shutil.copyfile(each, Path(folder, f"map{ending}"))
        layer = None if suffix == ".shp" and layer == file.stem else layer
        return _layer(Path(folder, f"map{suffix}"), beside, source, id_column, layer, code)


def _layer(
    file: Path,
    beside: dict[str, Path],
    source: Path,
    id_column: str | None,
    layer: str | None,
    code: str | None,
) -> Shapes:
    shapely, ogr = require("shapely", "geo"), require("pyogrio", "geo")
    suffix, code = file.suffix.lower(), checked_encoding(code)
    with damage_reported(source, _KINDS[suffix]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # on heights and winding order
        bare = suffix == ".shp" and not (".cpg" in beside and first_bytes(beside[".cpg"]).strip())
        options = {"encoding": dbase.BYTES if bare else None}
        layer = _one_layer([name for name, kind in ogr.list_layers(file) if kind], layer, source)
        count = ogr.read_info(file, layer, force_feature_count=True, **options)["features"]
        limits.check(source, count, "shapes", limits.AREAS, "Check that it is the right map.")
        about, _, binary, fields = ogr.raw.read(file, layer, force_2d=True, **options)
        texts = chain(about["fields"], *(each for each in fields if each.dtype == object))
        if (
            bare
            and not code
            and dbase.states_code_page(beside[".dbf"])
            and not dbase.is_unicode(texts)
        ):
            (about, _, binary, fields), bare = ogr.raw.read(file, layer, force_2d=True), False
        crs = about["crs"]
        shapes = shapely.from_wkb(binary, on_invalid="ignore")
    names = [dbase.name_of(name, code) if bare else name for name in about["fields"]]
    name = label_column(names, id_column, source)
    values = fields[names.index(name)].tolist()
    labels = labels_in(
        {name: dbase.recoded(values, code, source) if bare else values}, name, source
    )
    columns = {name: field.tolist() for name, field in zip(names, fields, strict=True)}
    attributes = Attributes.of(columns, (code, source.name) if bare else None)
    # A projection's metres or feet never stay within the range of degrees.
    return Shapes(labels, shapes, crs is not None, unit_of(crs), attributes)
