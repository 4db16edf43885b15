"""libpysal's `Graph` and `W`, known by their attributes so that libpysal is never imported."""

from collections.abc import Mapping
from typing import Any

from hymik._base.errors import InputError
from hymik._base.names import as_label
from hymik._base.notices import notice
from hymik._base.typing import Sparse
from hymik._graph.areas import area_labels
from hymik._graph.edges import lists_to_adjacency


def pysal_to_adjacency(source: Any) -> tuple[Sparse, list[str]]:
    neighbours, weights = getattr(source, "neighbors", None), getattr(source, "weights", None)
    if not isinstance(neighbours, Mapping) or not isinstance(weights, Mapping):
        raise InputError(f"from_pysal takes a libpysal Graph or W, not a {type(source).__name__}.")
    ids = list(source.id_order if hasattr(source, "id_order") else source.unique_ids)
    lists, weighted = {}, False
    for label, key in zip(area_labels(ids, "the weights' ids"), ids, strict=True):
        # An island is stored as its own neighbour with the weight zero.
        links = {n: w for n, w in zip(neighbours[key], weights[key], strict=True) if w != 0}
        lists[label] = [str(as_label(other)) for other in links]
        weighted = weighted or len(set(links.values())) > 1
    if weighted:
        notice("The weights' sizes were not used: every neighbour counts the same.")
    return lists_to_adjacency(lists, "The weights object")
