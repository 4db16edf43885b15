"""Opening the pickles of release 0.1.0, which name private classes that are gone."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import IO, Any, ClassVar, Self

from hymik._base.errors import InputError
from hymik._storage.kinds import Value
from hymik._storage.relics import MIGRATIONS

# These keep their names and their state, because users pickle them on their own too.
_STABLE = ("hymik._graph.graph.", "hymik._graph.geometry.", "hymik.gmrf.", "hymik.priors._")


class _Relic:
    """Takes the place of any private class, and only holds its attributes."""

    path: ClassVar[str]

    def __new__(cls, *_: object) -> Self:
        return object.__new__(cls)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        path = f"{module}.{name}"
        if path == "copy_reg._reconstructor":
            return partial(_reconstructed, super().find_class(module, name))
        stable = path.startswith(_STABLE) and not name.startswith("_")
        if stable or not module.startswith("hymik."):
            return super().find_class(module, name)
        return type(name, (_Relic,), {"path": path})


def _reconstructed(usual: Callable[..., object], cls: type, *parts: object) -> object:
    """Protocols 0 and 1 would make a named tuple through `tuple`, which a relic is not."""
    return cls() if issubclass(cls, _Relic) else usual(cls, *parts)


def read(
    stream: IO[bytes], subject: object, public: Callable[[Value], object], trust_formula: bool
) -> object:
    """What the pickle holds, or None if that is nothing of ours. It runs any code in the pickle."""
    ours = []

    def migrated(found: Any) -> Any:
        if isinstance(found, dict):
            return {key: migrated(item) for key, item in found.items()}
        if isinstance(found, list | tuple):
            items = [*map(migrated, found)]
            return items if isinstance(found, list) else tuple(items)
        if isinstance(found, _Relic):
            if found.path not in MIGRATIONS:
                raise InputError(
                    f"{subject} holds a {found.path}, which is neither a result nor a model. "
                    "Open it with hymik 0.1.0, and pickle the result itself."
                )
            found = public(MIGRATIONS[found.path](found, trust_formula))
        ours.append(type(found).__module__.startswith("hymik."))
        return found

    try:
        found = migrated(_Unpickler(stream).load())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a pickle is a program, and may raise anything
        raise InputError(
            f"{subject} cannot be unpickled ({type(error).__name__}: {str(error)[:300]}). If it is "
            "cut off, copy it again. Otherwise install the packages that it was written with, "
            "pandas and NumPy among them, in those versions or later ones."
        ) from error
    return found if any(ours) else None
