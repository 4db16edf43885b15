"""The map's areas and which of them are neighbours."""

from hymik._graph.graph import Graph

__all__ = ["Graph"]
