"""The levels along one side of a picture. The report shares them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from hymik._base.errors import InputError


@dataclass(frozen=True, eq=False)
class Side:
    name: str
    labels: pd.Index

    @classmethod
    def crossed(cls, sides: Sequence["Side"]) -> "Side":
        """Every combination, with the last side fastest. No sides make one level without a name."""
        if len(sides) == 1:
            return sides[0]
        texts = [", ".join(each) for each in product(*(side.texts for side in sides))]
        return cls(", ".join(side.name for side in sides), pd.Index(texts))

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def texts(self) -> list[str]:
        """Long fractions, such as the middles of bins, keep the digits that tell them apart."""
        if self.labels.dtype.kind == "f" and len(self) > 1:
            values = self.labels.to_numpy()
            gap = np.diff(np.sort(values)).min()
            if gap > 0 and not np.allclose(values, values.round(3), rtol=1e-12, atol=0):
                values = values.round(max(1 - int(np.floor(np.log10(gap))), 0))
            return [f"{value:.12g}" for value in values + 0.0]
        return [str(label) for label in self.labels.astype(str)]

    def take(self, positions: Sequence[int]) -> "Side":
        taken = Side(self.name, self.labels[list(positions)])
        vars(taken)["texts"] = [self.texts[i] for i in positions]
        return taken

    def positions(self, wanted: Any) -> list[int]:
        """Of one label or of several, in any spelling."""
        listed = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        if not listed:
            raise InputError(f"{self.name} is an empty list. Name some levels, or leave it out.")
        return [self._position(label) for label in listed]

    def _position(self, label: Any) -> int:
        if str(label) in self.texts:
            return self.texts.index(str(label))
        dated = isinstance(self.labels, pd.DatetimeIndex)
        try:
            found = self.labels.get_loc(pd.Timestamp(label) if dated else label)
        except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
            found = None
        if not isinstance(found, int | np.integer):
            raise InputError(
                f"{self.name}={label!r} is not one of the fit's levels, which run from "
                f"{self.texts[0]} to {self.texts[-1]}."
            )
        return int(found)


def spaced(count: int, most: int) -> list[int]:
    """At most so many positions, about evenly spaced, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
