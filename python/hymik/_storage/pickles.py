"""Opening the pickles of release 0.1.0, which name private classes that are gone."""

import pickle
from collections.abc import Callable
from typing import IO, Any, Self

from hymik._base.errors import InputError
from hymik._storage.kinds import Value
from hymik._storage.relics import MIGRATIONS, Context

# These keep their names and their state, because users pickle them on their own too.
_STABLE = ("hymik._graph.graph.", "hymik._graph.geometry.", "hymik.gmrf.", "hymik.priors._")


class _Relic:
    """Takes the place of any private class, and only holds its attributes."""

    def __new__(cls, *_: object) -> Self:
        return object.__new__(cls)


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: IO[bytes], public: Callable[[Value], object], trusted: bool) -> None:
        super().__init__(stream)
        self._public, self._values = public, dict[int, Value]()
        self._context = Context(lambda result: self._values[id(result)], trusted)
        self.is_ours = False

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] != "hymik":
            return super().find_class(module, name)
        self.is_ours, path = True, f"{module}.{name}"
        if module == "hymik" or (path.startswith(_STABLE) and not name.startswith("_")):
            return super().find_class(module, name)
        if path not in MIGRATIONS:
            return type(name, (_Relic,), {})

        # A result turns into today's in place, so that whatever holds it needs no searching.
        def migrate(relic: Any, state: dict[str, Any]) -> None:
            self._values[id(relic)] = value = MIGRATIONS[path](state, self._context)
            result = self._public(value)
            vars(relic).update(vars(result))
            relic.__class__ = type(result)

        return type(name, (_Relic,), {"__setstate__": migrate})


def read(
    stream: IO[bytes], subject: object, public: Callable[[Value], object], trust_formula: bool
) -> object:
    """What the pickle holds, or None if that is nothing of ours. It runs any code in the pickle."""
    unpickler = _Unpickler(stream, public, trust_formula)
    try:
        found = unpickler.load()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a pickle is a program, and may raise anything
        raise InputError(
            f"{subject} cannot be unpickled ({type(error).__name__}: {str(error)[:300]}). If it is "
            "cut off, copy it again. Otherwise install the packages that it was written with, "
            "pandas and NumPy among them, in those versions or later ones."
        ) from error
    return found if unpickler.is_ours and not isinstance(found, _Relic) else None
