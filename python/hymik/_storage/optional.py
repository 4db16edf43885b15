"""Fields that most values lack, so that adding one takes neither a new version nor a migration.

A field at its default is left out, and so a file without it reads as that default. One that is
written changes what the file means, so a release that does not know it refuses the file.
"""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

from hymik._storage.archive import Saved, known


def given(value: Any, names: Collection[str]) -> dict[str, Any]:
    """Those of a dataclass's fields that are not at their default, which is None or a scalar."""
    defaults = {field.name: field.default for field in fields(value)}
    found = {name: getattr(value, name) for name in names}
    return {
        name: item
        for name, item in found.items()
        if item is not None and (defaults[name] is None or item != defaults[name])
    }


def found(saved: Saved, names: Collection[str]) -> Saved:
    """What the part of the document has under its key ``optional``."""
    return {known("feature", name, names): item for name, item in saved.get("optional", {}).items()}
