"""From a posterior to labelled tables and text."""

from hymik._results.description import Description
from hymik._results.labels import Labels

__all__ = ["Description", "Labels"]
