import numpy as np
import pandas as pd
import pytest

from hymik import Graph, InputError, InputWarning, read_table

GRAPH = Graph.from_edges([("01", "02")], ["01", "02", "03"])
POINTS = {"03": (0, 80), "other": (0, 79), "02": (0, 75), "01": (10, 80)}


def table(x="x", y="y"):
    return pd.DataFrame([(k, *v) for k, v in POINTS.items()], columns=["code", x, y])


def test_points_are_matched_by_label(tmp_path):
    table().to_csv(tmp_path / "xy.csv", index=False)
    for source in (POINTS, table(), table().set_index("code"), tmp_path / "xy.csv"):
        graph = GRAPH.with_centroids(source)
        assert graph._geometry.centroids.tolist() == [[10, 80], [0, 75], [0, 80]]
    assert graph == GRAPH
    assert GRAPH._geometry is None


def test_lost_zeros_are_recovered_with_a_notice():
    with pytest.warns(InputWarning, match="leading zeros"):
        graph = GRAPH.with_centroids({3: (3, 0), 1: (1, 0), 2: (2, 0)})
    assert graph._geometry.centroids[:, 0].tolist() == [1, 2, 3]


@pytest.mark.parametrize(("axes", "nearest"), [(("x", "y"), "02"), (("Lon", "Lat"), "01")])
def test_degrees_are_measured_on_the_globe(axes, nearest):
    linked = GRAPH.with_centroids(table(*axes)).link_islands()
    assert linked == Graph.from_edges([("01", "02"), ("03", nearest)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (table()[1:], "lacks the graph's area '03'"),
        (table("a", "b"), "x and y or longitude and latitude"),
        (POINTS | {"01": (np.nan, 1)}, "centroid of '01' is missing"),
        (POINTS | {"01": 1}, "two numbers"),
        (table("lon", "lat").assign(lat=120), "swapped"),
    ],
    ids=range(5),
)
def test_bad_centroids_are_refused(source, message):
    with pytest.raises(InputError, match=message):
        GRAPH.with_centroids(source)


def test_a_printed_graph_names_its_parts():
    assert str(GRAPH).endswith("2 components: a group of 2 areas and the island '03'.")


def test_spains_exclave_is_linked_to_the_nearest_town(shared):
    graph = Graph.read(shared / "data/spain/neighbours.csv")
    linked = graph.with_centroids(shared / "data/spain/areas.csv").link_islands()
    points = read_table(shared / "data/spain/areas.csv").set_index("area")[["x", "y"]]
    distances = ((points - points.loc[graph.islands[0]]) ** 2).sum(axis=1)
    added = (linked.adjacency - graph.adjacency).nonzero()[0]
    assert {graph.areas[i] for i in added} == set(distances.nsmallest(2).index)
    assert len(linked.components) == 1
