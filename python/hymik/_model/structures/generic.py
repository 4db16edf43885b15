from hymik._matrices import Given
from hymik._model.structures.base import Context
from hymik._model.structures.constant import Constant


class Generic(Constant):
    """The user's own matrix. It sums to zero on each block whose constant it does not see."""

    words = "a Gaussian effect with a given structure matrix"
    levels = "matrix"
    options = ("structure", "scale")

    def __init__(self, context: Context) -> None:
        given = Given(context.matrix, context.options.get("scale", False))
        super().__init__(context, given, given.sums)
        self._only_sums = self.constraints == given.sums

    def constraint_words(self, column: str) -> str:
        if self._only_sums:
            return super().constraint_words(column).replace("islands", "proper blocks")
        directions = f"{self.constraints:,} direction{'s' * (self.constraints > 1)}"
        return f"is zero along {directions} of its matrix's null space over {column}"
