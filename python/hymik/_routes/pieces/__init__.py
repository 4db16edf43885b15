"""Divide and conquer: fit overlapping pieces of the map alone, and merge them."""

from hymik._routes.pieces.driver import run
from hymik._routes.pieces.result import PartitionedFit

__all__ = ["PartitionedFit", "run"]
