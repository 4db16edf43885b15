"""The `hymik` command."""

from hymik._cli.entry import main

__all__ = ["main"]
