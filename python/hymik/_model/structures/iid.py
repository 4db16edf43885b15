import numpy as np

from hymik._base.typing import Floats
from hymik._matrices import Independent
from hymik._model.structures.base import Context
from hymik._model.structures.constant import Constant


class Iid(Constant):
    """R = I."""

    words = "independent effects"
    levels = "labels"
    options = ("trend",)

    def __init__(self, context: Context) -> None:
        super().__init__(context, Independent(context.size))
        self.pins = np.zeros(1, dtype=np.int64)

    def log_variance(self, theta: Floats, degree: int) -> tuple[float, Floats]:
        return 0.0, np.zeros(0)

    def spectral(self, theta: Floats) -> tuple[Floats, None]:
        return np.ones(self.size), None
