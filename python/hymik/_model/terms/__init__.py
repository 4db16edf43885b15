"""The model's terms. A new one is a file here and a line in one of these tables."""

from collections.abc import Callable

from hymik._model.terms.base import Field, Projection, Setting, Term
from hymik._model.terms.fixed import FixedEffects
from hymik._model.terms.iid import SpatialIid, TemporalIid
from hymik._model.terms.interaction import INTERACTIONS, Interaction
from hymik._model.terms.season import Season
from hymik._model.terms.spatial_bym import SpatialBym
from hymik._model.terms.spatial_bym2 import SpatialBym2
from hymik._model.terms.spatial_icar import SpatialIcar
from hymik._model.terms.spatial_leroux import SpatialLeroux
from hymik._model.terms.temporal_ar1 import TemporalAr1
from hymik._model.terms.temporal_walk import TemporalWalk

TEMPORAL: dict[str, Callable[[Setting], Term]] = {
    "rw1": TemporalWalk,
    "rw2": TemporalWalk,
    "ar1": TemporalAr1,
    "iid": TemporalIid,
}
SPATIAL: dict[str, Callable[[Setting], Term]] = {
    "icar": SpatialIcar,
    "bym2": SpatialBym2,
    "bym": SpatialBym,
    "leroux": SpatialLeroux,
    "iid": SpatialIid,
}

__all__ = [
    "INTERACTIONS",
    "SPATIAL",
    "TEMPORAL",
    "Field",
    "FixedEffects",
    "Interaction",
    "Projection",
    "Season",
    "Setting",
    "Term",
]
