"""Graph files as R and R-INLA write and number them."""

import gzip

import numpy as np
import pandas as pd
import pytest

from hymik import Graph, InputError, InputWarning, Model

NUMBERS = [4, 1, 0, 2, 1, 3, 3, 2, 2, 4, 4, 1, 3]
GRAPH = Graph.from_edges([(2, 3), (3, 4)], range(1, 5))
FROM_ZERO = b"4\n0 0\n1 1 2\n2 2 1 3\n3 1 2\n"
BINARY = np.array([-1, *NUMBERS], "<i4").tobytes()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "graph.dat").write_bytes(content)
        return Graph.read(tmp_path / "graph.dat")

    return read


@pytest.mark.parametrize(
    "content",
    [
        BINARY,
        gzip.compress(BINARY, mtime=0),
        np.array([-1, *NUMBERS], ">i4").tobytes(),
        b"4 \n1 0 \n2 1 3 \n3 2 2 4 \n4 1 3 \n",
        b"# a map\r\n4\r\n1\t0\r\n2\t1\t3\r\n3\t2\t2\t4\r\n4\t1\t3",
        " ".join(map(str, NUMBERS)).encode(),
        "\n".join(map(str, NUMBERS)).encode(),
    ],
    ids=range(7),
)
def test_an_inla_graph_is_known_by_its_content(read, content):
    assert read(content) == GRAPH


@pytest.mark.parametrize("end", [4, 9, 24, -4])
def test_a_cut_off_binary_graph_is_refused(read, end):
    with pytest.raises(InputError, match="R-INLA graph"):
        read(BINARY[:end])


def model_graph(graph, areas):
    data = pd.DataFrame({"area": areas, "cases": 3})
    return Model.from_formula("cases ~ icar(area)", data, graph)._study.chosen.graph


@pytest.mark.filterwarnings("ignore:.*no rows")
def test_a_file_from_zero_follows_the_labels_that_it_meets(read):
    graph = read(FROM_ZERO)
    assert model_graph(graph, [0, 1, 2, 3]).areas == ["0", "1", "2", "3"]
    assert model_graph(graph, [1, 2, 3, 4]) == GRAPH
    assert graph.with_centroids({i: (i, 0) for i in range(1, 5)}) == GRAPH
    with pytest.warns(InputWarning, match="As in R-INLA, area 1 was taken to be the file's node 0"):
        assert model_graph(graph, [1, 2, 3]) == GRAPH
    data = pd.DataFrame({"region": [1, 2, 3, 4], "cases": 3})
    model = Model.from_formula("cases ~ icar(region, graph=g)", data, structures={"g": graph})
    assert model._study.chosen.structures["g"] == GRAPH
    assert graph.areas == ["0", "1", "2", "3"]


def test_write_tables_row_names_and_exponents_are_undone(read):
    with pytest.warns(InputWarning, match="whole numbers"):
        graph = read(b'"from" "to"\n"1" 99999 1e+05\n"2" 100000 1.2e+07\n')
    assert graph == Graph.from_edges([(99999, 100000), (100000, 12000000)])
    with pytest.warns(InputWarning, match="'1e\\+05' as '100000'"):
        assert model_graph(graph, ["99999", "1e+05", "1.2e+07"]) == graph
    with pytest.raises(InputError, match="lacks area"):  # a spreadsheet has rounded this
        model_graph(graph, ["99999", "1.2E+07"])
