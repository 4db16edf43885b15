from typing import ClassVar

import numpy as np

from hymik._base.typing import Booleans, Floats
from hymik._matrices import Cycle, RandomWalk
from hymik._model.structures.base import Context
from hymik._model.structures.constant import Constant


class Rw1(Constant):
    """Independent differences of `order`. It sums to zero; any slope that they miss is free."""

    words = "a first-order random walk"
    levels = "steps"
    options = ("cyclic", "period", "bins", "trend")
    least = 2
    order: ClassVar[int] = 1

    def __init__(self, context: Context) -> None:
        self.cyclic = bool(context.options.get("cyclic") or context.options.get("period"))
        if self.cyclic:
            super().__init__(context, Cycle(context.size, context.scale, self.order))
        else:
            super().__init__(context, RandomWalk(context.size, self.order, context.scale), 1)
        self.pivots = np.array([0, self.size - 1])[: self.structure.nullity]
        self.leans_on_data = self.structure.nullity > 1

    def constraint_words(self, column: str) -> str:
        return f"sums to zero {'and has no linear trend ' * (self.constraints > 1)}over {column}"

    def pinned(self, firm: Floats) -> Booleans:
        """The level is always pinned. Data would make it definite too, but another term can mimic
        it, and the variances would lose the square of that direction's conditioning. The slope
        needs a pin only where the data are too thin to hold it. The last step is the cheapest,
        near the root.
        """
        mask = np.zeros(firm.shape, dtype=bool)
        mask[-1] = True
        mask[0] = self.leans_on_data & ~firm[: (len(firm) + 1) // 2].any(axis=0)
        return mask


class Rw2(Rw1):
    words = "a second-order random walk"
    least = 3
    order = 2
