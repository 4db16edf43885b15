"""Independent effects, over time or over areas."""

import numpy as np
from scipy import sparse

from hymik._base.sparse import identity
from hymik._base.typing import Floats, Integers
from hymik._model.terms.base import Field, ScaledTerm, Setting


class _Iid(ScaledTerm):
    def __init__(self, name: str, site: str, rows: Floats) -> None:
        self._site, self._rows = site, sparse.csr_array(rows)
        count, size = rows.shape
        super().__init__(name, identity(size), size - count, 0.0)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return area if self._site == "area" else time

    def field(self, firm: Floats) -> Field:
        each = np.arange(self.effects)
        return Field(self, [self.penalty], self._rows, each[:1], each, sites={self._site: each})


class TemporalIid(_Iid):
    """α: independent, given that it sums to zero and has no slope beside a trend."""

    def __init__(self, setting: Setting) -> None:
        super().__init__("temporal", "time", setting.temporal_rows("temporal='iid'"))


class SpatialIid(_Iid):
    """γ: independent, given that it sums to zero over the whole map."""

    def __init__(self, setting: Setting) -> None:
        super().__init__("spatial", "area", setting.spatial_rows("spatial='iid'"))
