"""Each area's home group, from a column, a mapping or a number."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from hymik._base.errors import InputError
from hymik._base.messages import counted
from hymik._base.names import as_label
from hymik._base.options import whole
from hymik._base.typing import Integers
from hymik._graph import Graph
from hymik._model.study import Study
from hymik._routes.pieces.balance import balanced_groups, induced
from hymik._tables.columns import distinct, find, is_numeric
from hymik._tables.labels import match_labels


def home_groups(study: Study, graph: Graph, groups: Any) -> tuple[Integers, list[str]]:
    """A position among the groups for each area of the graph, and the groups' labels."""
    if isinstance(groups, Integral | float):
        if (count := whole("groups", groups)) > len(graph):
            raise InputError(f"groups={count} is more than the {len(graph):,} areas. Use fewer.")
        return balanced_groups(graph.adjacency, count), [str(i + 1) for i in range(count)]
    if isinstance(groups, Mapping):
        groups = pd.Series(list(groups.values()), list(groups), dtype=object)
    if isinstance(groups, pd.Series):
        home, labels = _assigned(_positions(groups.index, graph.areas), groups, graph.areas)
        if (home < 0).any():
            lacking = counted("area", (graph.areas[i] for i in np.flatnonzero(home < 0)))
            raise InputError(
                f"groups gives no group for {lacking}. Map every area's label to its group."
            )
        return home, labels
    if not isinstance(groups, str) or study.data is None:
        raise InputError(
            "groups takes a column's name, a mapping from area to group, or a number of pieces, "
            f"not a {type(groups).__name__}."
        )
    column = find(study.data, groups, "groups")
    area = study.rows.places.area
    home, labels = _assigned(area, column, graph.areas)
    if len(blank := np.unique(area[home[area] < 0])):
        lacking = counted("area", (graph.areas[i] for i in blank))
        raise InputError(f"Column {groups!r} gives no group for {lacking}. Fill it in.")
    # An area with no row joins the nearest group, or the smallest if none can be reached.
    known, links = np.flatnonzero(home >= 0), induced(graph.adjacency, np.arange(len(graph)))
    *_, source = dijkstra(links, indices=known, min_only=True, return_predecessors=True)
    smallest = np.argmin(np.bincount(home[known]))
    return np.where(source < 0, smallest, home[np.maximum(source, 0)]), labels


def _positions(keys: pd.Index, areas: list[str]) -> Integers:
    labels = [as_label(key) or "" for key in keys]
    return match_labels(labels, areas, "groups", is_numeric(keys.to_series()))


def _assigned(area: Integers, values: pd.Series, areas: list[str]) -> tuple[Integers, list[str]]:
    """Each area's group or -1, from pairs in which an area of -1 is not on the map."""
    codes, found = distinct(values[area >= 0])
    texts = [as_label(value) for value in found]
    labels = sorted({text for text in texts if text is not None}, key=_natural)
    place = {label: position for position, label in enumerate(labels)}
    group = np.array([*(-1 if text is None else place[text] for text in texts), -1])[codes]
    area, group = area[area >= 0][group >= 0], group[group >= 0]
    home = np.full(len(areas), -1)
    home[area] = group
    if len(torn := np.unique(area[home[area] != group])):
        raise InputError(
            f"groups puts {counted('area', (areas[i] for i in torn))} in more than one group. "
            "Give each area one."
        )
    return home, labels


def _natural(label: str) -> tuple[int, str]:
    """Sorts numbers by size, and other labels as text."""
    return len(label) if label.isdigit() else 0, label
