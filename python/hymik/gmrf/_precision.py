"""One set of a precision's values, in the form that is factorised."""

import numpy as np

from hymik import _core
from hymik._base.sparse import stacked
from hymik._base.typing import Floats, Integers, Sparse
from hymik.gmrf._errors import indefinite
from hymik.gmrf._pattern import with_values

NO_PINS = np.zeros(0, dtype=np.int64)


class Precision:
    """Q = scale · matrix, where a typical diagonal entry of `matrix` is near one.

    The core pins a variable that has no precision of its own with the weight one, which must not
    be lost beside the other entries. The scale is a power of four, so it rounds nothing.
    """

    def __init__(self, matrix: Sparse, diagonal: Integers) -> None:
        """`matrix` is symmetric, and stores its whole diagonal at the entries `diagonal`."""
        own = matrix.data[diagonal]
        if own.min() < 0:
            raise indefinite(f"diagonal entry {np.argmin(own)} is negative")
        held = own > 0
        if not held.all() and (loose := ~held[matrix.indices] & (matrix.data != 0)).any():
            variable = matrix.indices[np.argmax(loose)]
            raise indefinite(f"row {variable} has entries, but a zero on the diagonal")
        exponent = int(np.frexp(own[held])[1].mean() - 1) // 2 if held.any() else 0
        self.scale = 4.0**exponent
        self.matrix = with_values(matrix, matrix.data / self.scale)
        self.diagonal = diagonal
        # Every judgement of size is made in these units, so that none depends on a variable's own.
        self.roots = np.sqrt(np.where(held, own / self.scale, 1))

    def shifted(self, shares: Floats | float) -> Sparse:
        """`matrix`, with each diagonal entry raised by a share of itself."""
        values = self.matrix.data.copy()
        values[self.diagonal] += shares * self.roots**2
        return with_values(self.matrix, values)

    def shifted_factor(self, shares: Floats | float, threads: int) -> _core.Gaussian:
        """Fails only if Q is indefinite, since any shift cures a singular matrix."""
        none = stacked([], len(self.roots))
        try:
            return _core.Gaussian(self.shifted(shares), none, NO_PINS, threads)
        except _core.NotPositiveDefinite as error:
            raise indefinite(str(error).rpartition(": ")[2]) from None
