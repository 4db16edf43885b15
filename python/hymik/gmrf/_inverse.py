"""A selected inverse that has been checked against solves.

If the pinned precision has a small eigenvalue λ in a direction that the constraints remove, a
solve loses the digits of 1/λ, but Takahashi's recursion can lose those of 1/λ². So a factor that
is good for solves may need more pins for its inverse. They go into a second factor, so that asking
for variances changes no later solve or draw.
"""

import numpy as np

from hymik import _core
from hymik._base.typing import Sparse
from hymik.gmrf._errors import ill_conditioned
from hymik.gmrf._pins import choose_pins
from hymik.gmrf._precision import Precision

_CHECKED_VARIANCES = 8
_GOOD_ERROR = 1e-9
_WORST_ERROR = 1e-6
_SHIFTS = (1e-5, 1e-3)


def inverted(
    core: _core.Gaussian, precision: Precision, constraints: Sparse, threads: int
) -> _core.Gaussian:
    """`core`, or a factor of the same matrix whose selected inverse is more accurate."""
    if constraints.shape[0] == 0:
        return core
    error = _error(core, precision, constraints, threads)
    for shift in _SHIFTS:
        if error <= _GOOD_ERROR:
            break
        pins = choose_pins(precision, shift, threads)
        try:
            other = _core.Gaussian(precision.matrix, constraints, pins, threads)
        except _core.NotPositiveDefinite:
            break
        if (smaller := _error(other, precision, constraints, threads)) < error:
            core, error = other, smaller
    if not error <= _WORST_ERROR:
        raise ill_conditioned(f"its variances have the relative error {error:.0e}")
    return core


def _error(core: _core.Gaussian, precision: Precision, constraints: Sparse, threads: int) -> float:
    """The largest relative error among the variances that are most at risk."""
    variances = core.variances(threads)
    scales = variances + precision.roots**-2
    # ΣC' = 0, so this solve is all rounding error, and is largest where the cancellation is.
    mixes = np.random.default_rng(0).standard_normal((constraints.shape[0], _CHECKED_VARIANCES))
    risks = np.abs(core.solve(constraints.T @ mixes, threads)) / np.sqrt(scales)[:, None]
    chosen = np.argmax(risks, axis=0)
    units, places = np.zeros_like(risks), (chosen, np.arange(len(chosen)))
    units[places] = 1
    solved = core.solve(units, threads)[places]
    return float(np.max(np.abs(variances[chosen] - solved) / scales[chosen]))
