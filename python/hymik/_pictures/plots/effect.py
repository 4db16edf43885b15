"""A term's or a finding's estimates, laid out for one kind of picture. The report shares it."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from hymik._base.typing import Floats
from hymik._graph.geometry import Geometry
from hymik._pictures.plots.scale import Scale
from hymik._pictures.plots.sides import Side

Kind: TypeAlias = Literal["curve", "map", "ranked", "heat"]


@dataclass(frozen=True, eq=False)
class Effect:
    kind: Kind
    title: str
    written: str  # as a formula has it
    scale: Scale
    # (panels, down, along, 3) on `scale`: the low end, the middle and the high end. The ends are
    # NaN where they are not known.
    band: Floats
    panels: Side
    down: Side  # has one level, but in a heat map
    along: Side
    geometry: Geometry | None = None  # of `along`, in a map
    note: str = ""
    observed: Floats | None = None  # (panels, down, along), to be drawn as dots
    unmeasured: tuple[int, ...] = ()  # in a map, the levels of `along` that have no data

    @property
    def bounded(self) -> bool:
        return not np.isnan(self.band[..., 0]).all()

    @property
    def label(self) -> str:
        if not self.title:
            return self.scale.label
        return f"{self.title}\n({self.scale.name[0].lower()}{self.scale.name[1:]})"

    @property
    def titles(self) -> list[str]:
        """The panels'. A bare number could be a level of anything, so it follows its column."""
        name = self.panels.name
        return [f"{name} {text}" if text[:1].isdigit() else text for text in self.panels.texts]
