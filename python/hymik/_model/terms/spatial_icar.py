import numpy as np

from hymik._base.sparse import shifted
from hymik._base.typing import Floats, Integers
from hymik._model.terms.base import Field, ScaledTerm, Setting


class SpatialIcar(ScaledTerm):
    """γ: an intrinsic conditional autoregression that sums to zero on each component."""

    def __init__(self, setting: Setting) -> None:
        self._icar, jitter = setting.icar, setting.jitter
        logdet = self._icar.shifted_logdet(np.ones(1), jitter) if jitter else self._icar.logdet
        super().__init__("spatial", shifted(self._icar.matrix, jitter), self._icar.rank, logdet)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return area

    def field(self, firm: Floats) -> Field:
        icar, areas = self._icar, np.arange(self.effects)
        return Field(self, [self.penalty], icar.null, icar.pins, areas, sites={"area": areas})
