import numpy as np

from hymik._base.typing import Booleans, Floats
from hymik._model.structures.base import Context
from hymik._model.structures.constant import Constant


class Besag(Constant):
    """An intrinsic conditional autoregression that sums to zero on each component."""

    words = "an intrinsic conditional autoregression (ICAR)"
    levels = "graph"
    options = ("graph",)
    centres_parts = True

    def __init__(self, context: Context) -> None:
        assert context.icar is not None
        super().__init__(context, context.icar(context.scale))

    @property
    def intrinsic(self) -> bool:
        """Even on a map of islands, so that an island's prior does not depend on the others."""
        return True

    def pinned(self, firm: Floats) -> Booleans:
        """In each component of two or more areas, the area with the most firm data."""
        mask, seen = np.zeros(firm.shape, dtype=bool), np.count_nonzero(firm, axis=1)
        for areas in np.split(self.rows.indices, self.rows.indptr[1:])[:-1]:
            mask[areas[np.argmax(seen[areas])]] = True
        return mask
