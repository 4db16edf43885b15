"""Checking a list of areas."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hymik._base.errors import InputError
from hymik._base.messages import counted
from hymik._base.names import as_label
from hymik._base.notices import notice
from hymik._base.typing import Integers
from hymik._tables.labels import essence, hint, match_labels


def area_labels(areas: Any, source: str = "areas") -> list[str]:
    """The labels as text, each present and different from the others."""
    if isinstance(areas, str | bytes) or not isinstance(areas, Iterable):
        raise InputError(f"{source} takes a list of labels, not a {type(areas).__name__}.")
    read = [as_label(area) for area in areas]
    if missing := [position for position, label in enumerate(read) if label is None]:
        raise InputError(
            f"A label is missing in {source}, at {counted('position', missing)} (counted from 0). "
            "Give every area a label."
        )
    labels = [str(label) for label in read]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"Found {counted('label', repeated)} more than once in {source}. "
            "Give each area one label of its own, and merge the shapes that make up one area."
        )
    return labels


def counted_like(nodes: tuple[str, ...], labels: Iterable[Any]) -> tuple[str, ...]:
    """The nodes 0 to n - 1 as they are if the labels have a 0, and else as 1 to n."""
    found = {essence(as_label(label) or "") for label in labels}
    if not found or essence("0") in found:
        return nodes
    if essence(str(len(nodes))) not in found:
        notice(
            f"The graph file counts its {len(nodes):,} areas from 0, and the data have neither an "
            f"area 0 nor an area {len(nodes)}. As in R-INLA, area 1 was taken to be the file's "
            "node 0. If the data count from 0 too, add a row for area 0 with a missing response."
        )
    return tuple(str(node) for node in range(1, len(nodes) + 1))


def positions_in(labels: list[str], areas: Sequence[str], source: str) -> Integers:
    """Where each of the graph's areas stands among the labels, which may include others."""
    positions = match_labels(areas, labels, "the graph")
    if absent := [areas[i] for i in np.flatnonzero(positions < 0).tolist()]:
        raise InputError(
            f"The {source} lacks the graph's {counted('area', absent)}. {hint(absent, labels)} "
            "Correct the labels, or name their column with --id-column (id_column= in Python)."
        )
    twice = np.flatnonzero(np.bincount(positions)[positions] > 1)
    if shared := [areas[i] for i in twice.tolist()]:
        raise InputError(
            f"The graph's {counted('area', shared)} match the same label in the {source}. "
            "Spell the labels alike in both."
        )
    return positions
