"""Graphs with their shapes, and the matrices that a formula names."""

import numpy as np
from scipy import sparse

from hymik._base.options import flag
from hymik._graph import Graph
from hymik._graph.geometry import Geometry
from hymik._model.supplied import Matrix
from hymik._storage.archive import Reader, Saved, Writer, known, require, texts


def write_graph(out: Writer, graph: Graph) -> Saved:
    links, shapes = sparse.triu(graph.adjacency).tocoo(), graph._geometry
    geometry = shapes and {
        "centroids": out.array(shapes.centroids),
        "geographic": bool(shapes.geographic),
        "vertices": out.array(shapes.vertices),
        "ring_offsets": out.positions(shapes.ring_offsets),
        "ring_areas": out.positions(shapes.ring_areas),
        "ring_is_hole": out.array(shapes.ring_is_hole),
    }
    return {
        "areas": graph.areas,
        "edges": out.positions(np.column_stack([links.row, links.col])),
        "geometry": geometry,
        "notices": list(graph._notices),
    }


def read_graph(source: Reader, saved: Saved) -> Graph:
    areas = texts(saved["areas"])
    count = len(areas)
    edges = source.positions(saved["edges"], count, None, 2)
    links = sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(count, count))
    graph, shapes = Graph(links + links.T, areas), saved["geometry"]
    if shapes is None:
        return graph._changed(texts(saved["notices"]))
    vertices = source.floats(shapes["vertices"], None, 2)
    ring_areas = source.positions(shapes["ring_areas"], count, None)
    offsets = source.positions(shapes["ring_offsets"], len(vertices) + 1, len(ring_areas) + 1)
    require((np.diff(offsets) > 0).all() and (np.diff(ring_areas) >= 0).all(), "rings are amiss")
    geometry = Geometry(
        vertices=vertices,
        ring_offsets=offsets,
        ring_areas=ring_areas,
        ring_is_hole=source.array(shapes["ring_is_hole"], "b", len(ring_areas)),
        centroids=source.floats(shapes["centroids"], count, 2),
        geographic=flag("geographic", shapes["geographic"]),
    )
    return graph._changed(texts(saved["notices"]), geometry)


def write_structure(out: Writer, given: Graph | Matrix) -> Saved:
    if isinstance(given, Graph):
        return {"kind": "graph", **write_graph(out, given)}
    entries = given.values.tocoo()
    return {
        "kind": "matrix",
        "size": int(entries.shape[0]),
        "entries": out.positions(np.column_stack([entries.row, entries.col])),
        "values": out.array(entries.data),
        "labels": given.labels,
    }


def read_structure(source: Reader, saved: Saved) -> Graph | Matrix:
    if known("kind of structure", saved["kind"], ("graph", "matrix")) == "graph":
        return read_graph(source, saved)
    size, labels = saved["size"], saved["labels"]
    entries = source.positions(saved["entries"], size, None, 2)
    require(size <= len(entries), "a matrix lacks its diagonal")
    require(labels is None or len(texts(labels)) == size, "a matrix has the wrong labels")
    values = source.floats(saved["values"], len(entries))
    matrix = sparse.csr_array((values, tuple(entries.T)), shape=(size, size))
    return Matrix(matrix, labels and tuple(labels))
