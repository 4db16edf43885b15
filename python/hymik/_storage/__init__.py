"""Saved results. docs/saved-fits.md defines the format, and every later release must read it."""

from hymik._storage.kinds import Value, is_trusted
from hymik._storage.reading import read
from hymik._storage.writing import as_bytes, save

__all__ = ["Value", "as_bytes", "is_trusted", "read", "save"]
