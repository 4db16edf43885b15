import gzip
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hymik import Graph, InputError

EDGES = "01001,01002\n01002,NA\n09,\n"
EXPECTED = Graph.from_edges([("01001", "01002"), ("01002", "NA")], ["01001", "01002", "NA", "09"])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graphs")

    def read(content, name="neighbours.csv", **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Graph.read(folder / name, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        EDGES,
        "area,neighbour\n" + EDGES,
        "From , To\n\n" + EDGES.replace(",", " , ") + ",\n",
        "id1,id2\n" + EDGES.replace("09,", "09"),
        "Borders in 2020\n\narea,neighbor\n" + EDGES,
        "\ufeffarea;neighbour\r\n" + EDGES.replace(",", ";").replace("\n", "\r\n"),
        ("area\tneighbour\n" + EDGES.replace(",", "\t")).encode("utf-16"),
        EDGES.replace(",", "  "),
        "neighbour,area\n01002,01001\nNA,01002\n,09\n",
        gzip.compress(EDGES.encode(), mtime=0),
        '"","area","neighbour"\n"1","01001","01002"\n"2","01002","NA"\n"3","09",""\n',
    ],
    ids=range(11),
)
def test_an_edge_list_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "areas"),
    [
        ("kommune,nabo\n1,2\n", ["1", "2"]),
        ("i,j\n1,2\n", ["1", "2"]),
        ("a,b\nc,d\n", ["a", "b", "c", "d"]),
        ("area1,area2\narea3,area4\n", ["area1", "area2", "area3", "area4"]),
        ("area1,area2\n3,4\n", ["3", "4"]),
        ("Oslo,Viken\nViken,Agder\n", ["Oslo", "Viken", "Agder"]),
        ("9,\n1,2\n3,4\n", ["9", "1", "2", "3", "4"]),
    ],
)
def test_a_header_is_told_from_a_first_pair(read, content, areas):
    assert read(content).areas == areas


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("fylke,nabo\nOslo,Viken\n", "line 1: 'fylke', 'nabo' may be a header"),
        ("area,neighbour\n1,2\n2,3,0.5\n", "line 3: there are more than two cells"),
        ("area,neighbour\n1,2\n\n,3\n", "line 4: the area is empty"),
        ("area,neighbour\n1,2\n2,2\n", "line 3: an area is its own neighbour"),
        ("area,neighbour\n1,2\n2,\n", "line 3: an empty neighbour .* to '2'"),
        ("area,neighbour\n1,2\narea,neighbour\n", "line 3: the header is repeated"),
        ("area,neighbour\n1,2\nSource: the census\n", "line 3: there is only one cell"),
        ("area,neighbour\n", "no areas"),
        ("area\n1\n2\n", "only one column"),
        ("\n", "is empty"),
    ],
)
def test_a_bad_edge_list_is_refused_by_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "name", "base"),
    [
        ("4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n", "map.graph", 1),
        ("4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n", "map.dat", 1),
        ("# a map\r\n4 4 0 2 2\r\n3\r\n1 1 1 2\t3 1 2", "map.ADJ", 1),
        ("4\n0 1 1\n1 2 0 2\n2 1 1\n3 0\n", "map.adj", 0),
    ],
)
def test_an_inla_graph_keeps_its_node_numbers(read, content, name, base):
    pairs = [(base, base + 1), (base + 1, base + 2)]
    assert read(content, name) == Graph.from_edges(pairs, range(base, base + 4))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1000000000\n1 0\n", "line 1: it claims 1,000,000,000 nodes"),
        ("2\n1 1 2\n2 1\n", "line 3: the file ends after 1 whole records of 2"),
        ("2\n1 1 2\n1 1 2\n", "line 3: node 1 has a second record"),
        ("2\n1 1 2\n2 1 3\n", "line 3: found node 3 outside 1 to 2"),
        ("2\n1 0\n2 0\n3 0\n", "line 4: numbers remain"),
        ("2\n1 1 two\n", "line 2: 'two' is not a node"),
        ("2\n1 1 2\n2 0\n", r"not symmetric: in pair \('1', '2'\)"),
        ("", "is empty"),
    ],
)
def test_a_bad_inla_graph_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "map.graph")


def test_other_formats_and_missing_files_are_refused(read, tmp_path):
    with pytest.raises(InputError, match=r"\.gal files are not supported.*edge list"):
        read("2\n1 1\n2\n2 1\n1\n", "map.gal")
    with pytest.raises(InputError, match="id_column does not apply"):
        read(EDGES, id_column="code")
    with pytest.raises(InputError, match=r"Cannot read .*nowhere\.csv"):
        Graph.read(tmp_path / "nowhere.csv")


@given(st.text('012a ,;"\n\t#', max_size=30), st.sampled_from(["any.csv", "any.graph"]))
def test_any_text_gives_a_graph_or_an_input_error(read, content, name):
    with suppress(InputError):
        assert len(read(content, name)) > 0


def test_germanys_two_files_hold_the_same_map(shared):
    inla = Graph.read(shared / "data/germany/germany.graph")
    edges = Graph.read(shared / "data/germany/neighbours.csv")
    order = [edges.areas.index(area) for area in inla.areas]
    assert Graph.from_adjacency(edges.adjacency[order][:, order], inla.areas) == inla
    assert len(inla) == 544


def test_glasgows_river_and_spains_island_are_found(shared):
    glasgow = Graph.read(shared / "data/glasgow/neighbours.csv")
    assert sorted(map(len, glasgow.components)) == [134, 137]
    spain = Graph.read(shared / "data/spain/neighbours.csv")
    assert (len(spain), spain.areas[0], len(spain.islands)) == (7907, "01001", 1)
