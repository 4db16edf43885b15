import numpy as np

from hymik._base.errors import InputError
from hymik._base.sparse import shifted
from hymik._base.typing import Floats, Integers
from hymik._matrices import Cycle
from hymik._model.terms.base import Field, ScaledTerm, Setting


class Season(ScaledTerm):
    """A cyclic first-order random walk that sums to zero. The first time takes its first effect."""

    def __init__(self, setting: Setting, period: int) -> None:
        if period > setting.times:
            raise InputError(
                f"season={period} is longer than the {setting.times} times of the data. Give the "
                "number of time steps in one cycle, such as 12 for months, or leave it out."
            )
        self._cycle = cycle = Cycle(period, setting.scale)
        jitter = setting.jitter
        logdet = cycle.shifted_logdet(np.ones(1), jitter) if jitter else cycle.logdet
        super().__init__("season", shifted(cycle.matrix, jitter), cycle.rank, logdet)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return time % self.effects

    def field(self, firm: Floats) -> Field:
        cycle = self._cycle
        return Field(self, [self.penalty], cycle.null, cycle.pins, np.arange(self.effects))
