"""Telling the user what was assumed or repaired, and keeping it for the report."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The key in `DataFrame.attrs` under which a table carries the notices of its reader.
KEY = "hymik_notices"
_kept: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class InputWarning(UserWarning):
    """The input was used after an assumption or a repair, which the message states."""


def notice(text: str) -> None:
    if (kept := _kept.get()) is not None:
        kept.append(text)
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("hymik."):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, InputWarning, stacklevel=level)


@contextmanager
def collected() -> Iterator[list[str]]:
    """A list that receives the notices given inside the block."""
    kept: list[str] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)
        if (outer := _kept.get()) is not None:
            outer += kept
