"""The model's terms. A new one is a file here and a line in one of these tables."""

from collections.abc import Callable

from hymik._terms.base import Field, Projection, Setting, Term
from hymik._terms.fixed import FixedEffects
from hymik._terms.interaction import INTERACTIONS, Interaction
from hymik._terms.spatial_icar import SpatialIcar
from hymik._terms.temporal_walk import TemporalWalk

TEMPORAL: dict[str, Callable[[Setting], Term]] = {"rw1": TemporalWalk, "rw2": TemporalWalk}
SPATIAL: dict[str, Callable[[Setting], Term]] = {"icar": SpatialIcar}

__all__ = [
    "INTERACTIONS",
    "SPATIAL",
    "TEMPORAL",
    "Field",
    "FixedEffects",
    "Interaction",
    "Projection",
    "Setting",
    "Term",
]
