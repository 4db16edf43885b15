import json
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hymik import Graph, InputError, InputWarning

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")

LABELS = ["01", "NA", "Tromsø", "4", "far"]
ROOK = [("01", "NA"), ("01", "Tromsø"), ("NA", "4"), ("Tromsø", "4")]
QUEEN = [*ROOK, ("01", "4"), ("NA", "Tromsø")]


def squares(side=1.0, crs=4326):
    """Four squares around a point, and an island."""
    corners = [(0, 0), (1, 0), (0, 1), (1, 1), (5, 1.2)]
    boxes = [shapely.box(x, y, x + side, y + side) for x, y in corners]
    return geopandas.GeoDataFrame({"code": LABELS, "n": 1}, geometry=boxes, crs=crs)


def edges(graph):
    areas, entries = graph.areas, graph.adjacency.tocoo()
    return {(areas[i], areas[j]) for i, j in zip(entries.row, entries.col, strict=True)}


@pytest.mark.parametrize(("contiguity", "pairs"), [("queen", QUEEN), ("rook", ROOK)])
def test_neighbours_follow_the_rule_in_any_row_order_and_across_slivers(contiguity, pairs):
    expected = Graph.from_edges(pairs, LABELS)
    assert Graph.from_polygons(squares(), "code", contiguity) == expected
    shuffled = squares().iloc[[3, 4, 0, 2, 1]].set_index("code")
    assert edges(Graph.from_polygons(shuffled, "code", contiguity)) == edges(expected)
    assert Graph.from_polygons(squares(0.99), "code", contiguity).islands == LABELS
    assert Graph.from_polygons(squares(0.99), "code", contiguity, snap=0.02) == expected


@pytest.mark.parametrize("name", ["map.shp", "map.gpkg", "map.geojson", "map.zip"])
def test_every_format_gives_the_same_graph_and_shapes(tmp_path, name):
    if name == "map.zip":
        (tmp_path / "files/inner").mkdir(parents=True)
        squares().to_file(tmp_path / "files/inner/Areas.shp")
        (tmp_path / "files/._Areas.shp").write_text("what a Mac adds")
        shutil.make_archive(tmp_path / "map", "zip", tmp_path / "files")
    else:
        squares().to_file(tmp_path / name)
    graph = Graph.read(tmp_path / name, "CODE")
    assert graph == Graph.from_edges(QUEEN, LABELS)
    assert graph._geometry.geographic
    assert_allclose(graph._geometry.centroids[[0, 4]], [[0.5, 0.5], [5.5, 1.7]])
    with pytest.raises(InputError, match=r"columns 'code', 'n'.*--id-column"):
        Graph.read(tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:150])
    with pytest.raises(InputError):
        Graph.read(tmp_path / name, "code")


def test_a_layer_is_chosen_and_a_shapefiles_parts_are_named(tmp_path):
    squares().to_file(tmp_path / "map.gpkg", layer="all")
    squares()[:2].to_file(tmp_path / "map.gpkg", layer="some")
    with pytest.raises(InputError, match=r"layers 'all', 'some'.*--layer"):
        Graph.read(tmp_path / "map.gpkg", "code")
    assert Graph.read(tmp_path / "map.gpkg", "code", layer="some").areas == LABELS[:2]
    squares().to_file(tmp_path / "map.shp")
    (tmp_path / "map.dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf"):
        Graph.read(tmp_path / "map.shp", "code")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("code", "01", "label '01' more than once"),
        ("code", None, "label is missing"),
        ("geometry", None, "no polygon for area 'far'"),
        ("geometry", shapely.Point(0, 0), "no polygon for area 'far'"),
    ],
)
def test_a_bad_row_of_a_map_is_named(column, value, message):
    frame = squares()
    frame.loc[4, column] = value
    with pytest.raises(InputError, match=message):
        Graph.from_polygons(frame, "code")


def test_the_kept_rings_enclose_each_areas_surface():
    holed = shapely.box(0, 0, 4, 4).difference(shapely.box(1, 1, 2, 2))
    twisted = shapely.Polygon([(4, 0), (6, 2), (6, 0), (4, 2)])
    frame = geopandas.GeoDataFrame(
        {"code": ["twisted", "unused", "holed"]}, geometry=[twisted, None, holed]
    )
    kept = Graph.from_edges([("holed", "twisted")]).with_polygons(frame, "code")._geometry
    rings = [ring.T for ring in np.split(kept.vertices, kept.ring_offsets[1:-1])]
    signed = np.array([x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in rings]) / 2
    assert_allclose(np.bincount(kept.ring_areas, signed), [15, 2])
    assert kept.ring_is_hole.tolist() == [False, True, False, False]
    assert not kept.geographic


def test_a_pickled_graph_needs_no_geographic_library():
    code = (
        "import pickle, sys; graph = pickle.load(sys.stdin.buffer).link_islands();"
        "print(len(graph._geometry.vertices), 'shapely' in sys.modules)"
    )
    graph = pickle.dumps(Graph.from_polygons(squares(), "code"))
    done = subprocess.run([sys.executable, "-c", code], input=graph, capture_output=True)
    assert done.stdout.split() == [b"25", b"False"]


def test_islands_are_linked_to_the_nearest_border():
    random = np.random.default_rng(3)
    x, y = (3.0 * np.mgrid[:5, :5].reshape(2, -1)) + random.uniform(0, 1, (2, 25))
    boxes = shapely.box(x, y, x + random.uniform(0.1, 2, 25), y + random.uniform(0.1, 2, 25))
    graph = Graph.from_polygons(geopandas.GeoDataFrame({"i": range(25)}, geometry=boxes), "i")
    distances = np.array([shapely.distance(box, boxes) for box in boxes])
    np.fill_diagonal(distances, np.inf)
    assert graph.link_islands() == Graph.from_edges(enumerate(distances.argmin(1)), range(25))
    assert len(graph.islands) == 25


@pytest.mark.filterwarnings("ignore:::libpysal", "ignore:The weights matrix is not fully")
def test_libpysals_objects_and_gal_files_give_its_neighbours(tmp_path):
    pysal = pytest.importorskip("libpysal.graph")
    weights = pysal.Graph.build_contiguity(squares().set_index("code"), rook=False)
    expected = Graph.from_edges(QUEEN, LABELS)
    for each in (weights, weights.transform("r"), weights.to_W()):
        assert Graph.from_pysal(each) == expected
    weights.to_gal(tmp_path / "map.gal")
    assert edges(Graph.read(tmp_path / "map.gal")) == edges(expected)
    links = {"a": {"b": 1, "c": 2}, "b": {"a": 1}, "c": {"a": 2}}
    with pytest.warns(InputWarning, match="sizes were not used"):
        assert len(edges(Graph.from_pysal(pysal.Graph.from_weights_dict(links)))) == 4
    with pytest.raises(InputError, match="not a DataFrame"):
        Graph.from_pysal(pd.DataFrame())


@pytest.mark.parametrize(("name", "file"), [("glasgow", "map.gpkg"), ("dengue_ms", "map.geojson")])
def test_the_public_maps_give_their_published_neighbours(shared, name, file):
    graph = Graph.read(shared / "data" / name / file, "area")
    assert edges(graph) == edges(Graph.read(shared / "data" / name / "neighbours.csv"))
    assert graph._geometry.geographic == (name == "dengue_ms")


@pytest.mark.parametrize("name", [None, "map.shp", "map.gpkg", "map.geojson"])
@pytest.mark.parametrize(("crs", "snap"), [(4326, 9e-8), (27700, 0.01), (2263, 0.0328)])
def test_gaps_below_ten_millimetres_are_contact_as_in_spdep(tmp_path, name, crs, snap):
    def graph(gap, **options):
        frame = squares(1 - gap / 100 / snap / 1000, crs)
        frame.geometry = frame.scale(*[1e5 * snap] * 2, origin=(0, 0))
        if name is None:
            return Graph.from_polygons(frame, "code", **options)
        frame.to_file(tmp_path / name)
        return Graph.read(tmp_path / name, "code", **options)

    assert graph(0.6 * snap) == Graph.from_edges(QUEEN, LABELS)
    assert graph(0.9 * snap, contiguity="rook") == Graph.from_edges(ROOK, LABELS)
    assert graph(1.1 * snap).islands == graph(0.6 * snap, snap=0).islands == LABELS


def test_a_sharp_corner_is_no_edge():
    wedges = [shapely.Polygon([(0, 0), (1000, y), (1000, y + 50)]) for y in (0, 50, 100)]
    frame = geopandas.GeoDataFrame({"i": range(3)}, geometry=wedges, crs=27700)
    assert Graph.from_polygons(frame, "i", "rook") == Graph.from_edges([(0, 1), (1, 2)])


def bare_shapefile(path, labels, encoding, driver=0):
    squares().assign(code=labels).rename(columns={"code": "código"}).to_file(
        path, encoding=encoding
    )
    path.with_suffix(".cpg").unlink(missing_ok=True)
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = driver
    path.with_suffix(".dbf").write_bytes(table)
    return path


def test_a_shapefile_without_a_code_page_is_read_like_any_text(tmp_path):
    path, polish = tmp_path / "map.shp", ["Łódź", "Białystok", "c", "d", "e"]
    for driver in (0, 0x57):
        assert Graph.read(bare_shapefile(path, polish, "utf-8", driver), "código").areas == polish
    with pytest.warns(InputWarning, match="Western European.*Tromsø.*--encoding"):
        assert Graph.read(bare_shapefile(path, LABELS, "cp1252"), "código").areas == LABELS
    with pytest.raises(InputError, match=r"record \d.*--encoding"):
        Graph.read(bare_shapefile(path, polish, "cp1250"), "código")
    assert Graph.read(path, "código", encoding="cp1250").areas == polish
    assert Graph.read(bare_shapefile(path, polish, "cp1250", 0xC8), "código").areas == polish


@pytest.mark.parametrize("name", ["map.shp", "map.gpkg"])
def test_a_path_is_never_an_address(tmp_path, name):
    (tmp_path / "plain").mkdir()
    squares().to_file(tmp_path / "plain" / name)
    folder = (tmp_path / "plain").rename(tmp_path / "new! #2; final")
    assert Graph.read(folder / name, "code") == Graph.from_edges(QUEEN, LABELS)


def test_geojson_positions_may_have_a_height_and_a_measure(tmp_path):
    content = json.loads(squares().to_json())
    for feature in content["features"]:
        (ring,) = feature["geometry"]["coordinates"]
        ring = [ring[0], *([*position, 0, None] for position in ring[1:])]
        feature["geometry"] = {"type": "MultiPolygon", "coordinates": [[ring]]}
    (tmp_path / "map.json").write_text(json.dumps(content))
    assert Graph.read(tmp_path / "map.json", "code") == Graph.from_edges(QUEEN, LABELS)
