"""A map's other columns, from which the report can take the areas' names and regions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any, Self

from hymik._base.names import as_label, position_of
from hymik._graph import dbase

_MOST_COLUMNS = 500


@dataclass(frozen=True)
class Attributes:
    columns: Mapping[str, list[Any]] = field(default_factory=dict)
    # For a shapefile's bare bytes: any code page that was given, and the file's name. They are
    # decoded on demand, so that a column that nobody asks for cannot make the map unreadable.
    undecoded: tuple[str | None, str] | None = None

    @classmethod
    def of(
        cls, columns: Mapping[Any, Iterable[Any]], undecoded: tuple[str | None, str] | None = None
    ) -> Self:
        kept = {
            str(name): [each if isinstance(each, str | Real) else None for each in values]
            for name, values in islice(columns.items(), _MOST_COLUMNS)
        }
        return cls(kept, undecoded)

    def take(self, positions: Iterable[int]) -> Self:
        rows = list(positions)
        taken = {name: [values[i] for i in rows] for name, values in self.columns.items()}
        return replace(self, columns=taken)

    def texts(self, name: str) -> list[str | None]:
        """One for each area, or None where it is blank."""
        values = list(self.columns.values())[position_of(name, list(self.columns), "The map has")]
        if self.undecoded is not None:
            values = dbase.recoded(values, self.undecoded[0], Path(self.undecoded[1]))
        return [as_label(each.strip() if isinstance(each, str) else each) for each in values]
