"""What a partitioned run gives."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from hymik._base.typing import Booleans, Integers

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a piece lies in the whole model. Its areas and rows are in the whole model's order."""

    areas: Integers
    rows: Integers
    at_home: Booleans  # (areas) in the group, and not only in the overlap
    identified: Booleans  # (slopes) whether its rows tell it from the other fixed effects


@dataclass(frozen=True, eq=False)
class Partition(Generic[T]):
    places: dict[str, Placement]  # of every piece, by its group's label
    fits: dict[str, T]  # of those that finished, in the same order
    timings: dict[str, float]
    diagnostics: dict[str, Any]
