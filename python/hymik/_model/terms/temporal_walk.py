import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from hymik._base.sparse import shifted
from hymik._base.typing import Floats, Integers
from hymik._matrices.random_walk import polynomials
from hymik._model.terms.base import Field, ScaledTerm, Setting


class TemporalWalk(ScaledTerm):
    """α: a random walk that sums to zero, and has no slope if the fixed effects hold a trend."""

    def __init__(self, setting: Setting) -> None:
        walk, jitter = setting.walk, setting.jitter
        self._rows = setting.temporal_rows("A random walk")
        self._pins = walk.pins

        rank, logdet = walk.rank, walk.logdet
        unconstrained = walk.order - len(self._rows)
        if jitter:
            logdet = walk.shifted_logdet(np.ones(1), jitter)
        if jitter and unconstrained > 0:
            rank, logdet = rank + 1, logdet + math.log(jitter)
        if unconstrained < 0:
            # A unit constraint c outside the null space multiplies the determinant by c'R⁻¹c.
            ((_, values, vectors),) = walk.eigenblocks()
            rank -= 1
            logdet += math.log(np.sum((self._rows[1] @ vectors) ** 2 / (values + jitter)))
        super().__init__("temporal", shifted(walk.matrix, jitter), rank, logdet)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return time

    def field(self, firm: Floats) -> Field:
        steps = np.arange(self.effects)
        rows = sparse.csr_array(self._rows)
        return Field(self, [self.penalty], rows, self._pins, steps, sites={"time": steps})

    def proper_field(self) -> Field:
        rows = polynomials(self.effects, max(len(self._rows), len(self._pins)))
        return replace(super().proper_field(), constraints=sparse.csr_array(rows))
