"""Checking a list of areas."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from hymik._errors import InputError
from hymik._input.labels import as_label
from hymik._input.messages import counted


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
            "Give each area one label of its own."
        )
    return labels
