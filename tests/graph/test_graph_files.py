import gzip

import pytest

from hymik import Graph, InputError, InputWarning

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
        ("area,neighbour\n1,2\nTotal,\n", "line 3: a row of totals"),
        ("area,neighbour\n1,2\n3,NA\n4,NA\n", "NA as the only neighbour of '3', '4'"),
        ("area,neighbour\n1,2\n3,#N/A\n", "line 3: a label is a missing value"),
        ("area,neighbour,weight\na,b,1\na,c,0\n", "more than two cells"),
        ("area,neighbour,other\na,b,c\nb,c,\n", "more than two cells"),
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
    with pytest.raises(InputError, match=r"\.kml files are not supported.*edge list"):
        read("<kml/>", "map.kml")
    with pytest.raises(InputError, match="id_column does not apply"):
        read(EDGES, id_column="code")
    with pytest.raises(InputError, match=r"Cannot read .*nowhere\.csv"):
        Graph.read(tmp_path / "nowhere.csv")


GAL = "01001 1\n01002\n01002 2\nNA 01001\nNA 1\n01002\n09 0\n\n"


@pytest.mark.parametrize("header", ["4\n", "0 4 my map CODE\r\n"])
def test_a_gal_file_keeps_its_labels(read, header):
    assert read(header + GAL, "map.gal") == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1000000000\na 0\n", "1,000,000,000 areas .* limit"),
        ("5\n" + GAL, "line 1: it claims 5 areas, but 4 follow"),
        ("2\na 9\nb\n", "line 2: area 'a' does not have the 9 neighbours"),
        ("2\na 0\na 0\n", "line 3: area 'a' has a second record"),
        ("2\na 1\nc\nb 0\n", "no record for neighbour 'c'"),
        ("2\na 1\nb\nb 0\n", "not symmetric"),
        ("1\nNew York 0\n", "line 2: .* not a label and a count"),
    ],
)
def test_a_bad_gal_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "map.gal")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("area,neighbour\n1,2.0\n2,3.0\n4,\n", "'2.0' were read as whole numbers"),
        ("area,neighbour\n1,2\n2.0E+00,3\n4,\n", "were read as whole numbers"),
        ("area,neighbour,km\n1,2,7.5\n2,3,0.2\n4,,\n", "'km' was not used"),
    ],
)
def test_an_edge_list_from_a_data_frame_is_read_with_a_notice(read, content, message):
    with pytest.warns(InputWarning, match=message):
        assert read(content) == Graph.from_edges([(1, 2), (2, 3)], [1, 2, 3, 4])


def test_two_spellings_of_one_code_in_an_edge_list_get_a_notice(read):
    with pytest.warns(InputWarning, match="both '01002' and '1002'"):
        assert len(read("area,neighbour\n01001,01002\n1002,01003\n")) == 4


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
