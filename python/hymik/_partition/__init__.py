"""Divide and conquer: fit overlapping pieces of the map alone, and merge them."""

from hymik._partition.driver import run
from hymik._partition.result import PartitionedFit

__all__ = ["PartitionedFit", "run"]
