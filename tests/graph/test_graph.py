import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from hymik import Graph, InputError

PATH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


def test_areas_come_in_order_of_first_appearance_and_each_edge_counts_once():
    graph = Graph.from_edges([("c", "a"), ("a", "c"), ("a", "b"), ("a", "b")])
    assert graph.areas == ["c", "a", "b"]
    assert isinstance(graph.adjacency, sparse.csr_array)
    assert graph.adjacency.dtype == np.float64
    assert graph.adjacency.has_sorted_indices
    assert graph.adjacency.toarray().tolist() == PATH


def test_areas_fix_the_order_and_add_islands():
    graph = Graph.from_edges([("a", "b"), ("d", "c")], areas=["x", "d", "a", "c", "b"])
    assert graph.components == [["x"], ["d", "c"], ["a", "b"]]
    assert graph.islands == ["x"]
    assert len(graph) == 5
    assert repr(graph) == "<Graph: 5 areas, 2 edges, 3 components, 1 island>"


def test_a_map_may_be_all_islands():
    assert Graph.from_edges([], areas=["a", "b"]).islands == ["a", "b"]


def test_a_labels_type_does_not_matter_but_its_zeros_do():
    graph = Graph.from_edges([(1, "01"), (1.0, "NA"), ("1", np.int8(2)), (np.float32(2), 2.5)])
    assert graph.areas == ["1", "01", "NA", "2", "2.5"]


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame, iter])
def test_pairs_may_be_an_array_a_frame_or_an_iterator(kind):
    assert Graph.from_edges(kind([[0, 1], [1, 2]])) == Graph.from_adjacency(PATH)


@pytest.mark.parametrize(
    "kind", [list, np.array, sparse.coo_array, sparse.csc_matrix, pd.DataFrame]
)
def test_a_matrix_may_be_dense_or_sparse(kind):
    assert Graph.from_adjacency(kind(PATH)).areas == ["0", "1", "2"]
    assert Graph.from_adjacency(kind(PATH), list("abc")) == Graph.from_edges(
        [("a", "b"), ("b", "c")]
    )


def test_explicit_zeros_are_no_edges_and_the_users_matrix_keeps_them():
    matrix = sparse.csr_array(([1.0, 1.0, 0.0], ([0, 1, 2], [1, 0, 2])))
    assert Graph.from_adjacency(matrix).islands == ["2"]
    assert matrix.nnz == 3


def test_a_frame_is_matched_by_label_not_by_position():
    frame = pd.DataFrame(PATH, index=[7, 8, 9], columns=["7", "8", "9"])[["9", "7", "8"]]
    assert Graph.from_adjacency(frame) == Graph.from_edges([(7, 8), (8, 9)])
    assert Graph.from_adjacency(frame, [8, 9, 7]) == Graph.from_edges([(8, 9), (8, 7)])
    assert Graph.from_adjacency(pd.DataFrame(PATH, columns=list("abc"))).areas == list("abc")


def test_a_graph_cannot_be_changed_through_what_it_returns():
    graph = Graph.from_adjacency(PATH)
    graph.areas.clear()
    graph.adjacency.data[:] = 5
    assert graph == Graph.from_adjacency(PATH)


def test_equality_needs_the_same_order_and_edges_and_survives_pickling():
    graph = Graph.from_adjacency(PATH)
    assert {pickle.loads(pickle.dumps(graph))} == {graph}
    assert graph != Graph.from_adjacency(PATH, [2, 1, 0])
    assert graph != Graph.from_edges([(0, 1), (0, 2)])


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7))), st.permutations(range(9)))
def test_components_and_islands_do_not_depend_on_the_order(pairs, order):
    pairs = [(a, b) for a, b in pairs if a != b]
    parts = [{str(area)} for area in range(9)]
    for pair in pairs:
        joined = [part for part in parts if part & set(map(str, pair))]
        parts = [part for part in parts if part not in joined] + [set().union(*joined)]
    graph = Graph.from_edges(pairs, order)
    assert sorted(map(sorted, graph.components)) == sorted(map(sorted, parts))
    assert graph.islands == [str(area) for area in order if {str(area)} in parts]
    assert Graph.from_adjacency(graph.adjacency, order) == graph


@pytest.mark.parametrize(
    ("matrix", "areas", "message"),
    [
        ([[0, 0], [1, 0]], ["a", "b"], r"not symmetric: in pair \('b', 'a'\)"),
        ([[0, 0], [0, 1]], ["a", "b"], "its own neighbour: 'b'"),
        ([[0, 0.5], [0.5, 0]], ["a", "b"], r"has 0.5 at pairs \('a', 'b'\)"),
        ([[0, np.nan], [np.nan, 0]], None, "has nan"),
        ([[0, 1, 0], [1, 0, 1]], None, r"square, but has the shape \(2, 3\)"),
        ([["a", "b"], ["b", "a"]], None, "zeros and ones"),
        (PATH, ["a", "b"], "3 rows but areas has 2"),
        (PATH, [1, "1", 2], "label '1' more than once"),
        (PATH, ["a", np.nan, "c"], "missing in areas, at position 1"),
        (PATH, "abc", "list of labels"),
        (pd.DataFrame(PATH, list("abc"), list("abd")), None, "differ in labels 'c', 'd'"),
    ],
)
def test_a_bad_matrix_is_refused(matrix, areas, message):
    with pytest.raises(InputError, match=message):
        Graph.from_adjacency(matrix, areas)


@pytest.mark.parametrize(
    ("pairs", "areas", "message"),
    [
        ([("a", "z")], ["a", "b"], "label 'z', which areas lacks"),
        ([("a", "b"), ("c", None)], None, "Pair 1 .* missing label.*areas="),
        ([(1, "1")], None, "its own neighbour: '1'"),
        ([("a", "b", 1)], None, "not two labels"),
        (["ab"], None, "not two labels"),
        ("neighbours.csv", None, "Graph.read"),
        ([], None, "no areas"),
    ],
)
def test_bad_pairs_are_refused(pairs, areas, message):
    with pytest.raises(InputError, match=message):
        Graph.from_edges(pairs, areas)
