"""Saved fits. docs/saved-fits.md defines the format, and every later release must read it."""

from hymik._storage.reading import load
from hymik._storage.writing import save

__all__ = ["load", "save"]
