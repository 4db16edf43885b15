"""Saving and pickling, which both go through the saved format."""

import io
from abc import ABC, abstractmethod
from functools import partial
from os import PathLike
from pkgutil import resolve_name
from typing import Any

from hymik import _storage


class Kept(ABC):
    @property
    @abstractmethod
    def _kept(self) -> _storage.Value:
        """The plain value behind it."""

    def save(self, path: str | PathLike[str]) -> None:
        """Write it to a file that `hymik.load` reads back, in this release or any later one.

        The file appears whole or not at all, and has no pickle in it.
        """
        _storage.save(self._kept, path)

    def __reduce__(self) -> tuple[Any, ...]:
        # The pickle names nothing of ours but the public `hymik.load`, so all else is free to move.
        load = partial(resolve_name("hymik:load"), trust_formula=_storage.is_trusted(self._kept))
        return load, (io.BytesIO(_storage.as_bytes(self._kept)),)
