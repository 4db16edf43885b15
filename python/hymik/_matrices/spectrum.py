"""Sums over a structure's eigenvalues, without the eigenvalues of a large one.

Leroux's determinant and the prior of BYM2's φ need Σ log(λ + t) and its derivatives, for any t ≥ 0.
That sum is so smooth in log t that a few dozen sparse factorisations fix it everywhere. Weights on
a grid of stand-in eigenvalues are fitted to them.
"""

import math
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.sparse import shifted
from hymik._base.typing import Floats
from hymik._matrices.base import Structure

# Up to this order, all eigenvalues cost less than the factorisations.
_SMALL = 400
# Steps in log t and in log λ. The error falls like exp(−2π²/step).
_SHIFT_STEP, _NODE_STEP = 0.6, 0.15
_MARGIN = 50.0


class Spectrum(NamedTuple):
    """Σ f(λ) over the non-zero eigenvalues is `weights @ f(values)`, for such smooth f."""

    values: Floats
    weights: Floats


def find_spectrum(structure: Structure) -> Spectrum:
    if structure.size <= _SMALL:
        return Spectrum(structure.eigenvalues(), np.ones(structure.rank))
    matrix, rank = structure.matrix, structure.rank
    field = _core.Gaussian(matrix, structure.null, structure.pins, 1)
    inverse_trace = field.variances(1).sum()
    # Bounds on the eigenvalues: from the trace of R⁺, and from Gershgorin's discs.
    low, high = 1 / inverse_trace, float(abs(matrix).sum(axis=1).max())
    values = _geometric(low, high, _NODE_STEP)
    rows = [np.ones_like(values), values, 1 / values]
    sums = [rank, matrix.diagonal().sum(), inverse_trace]
    for shift in _geometric(low / _MARGIN, high * _MARGIN, _SHIFT_STEP):
        field.refactor(shifted(matrix, shift), 1)
        rows += [1 / (values + shift), np.log1p(values / shift) + 1]
        sums += [field.variances(1).sum(), field.logdet() + rank * (1 - math.log(shift))]
    # Each equation counts by its relative error, and the weights grow about as λ does.
    system = np.array(rows) / np.array(sums)[:, None] * values
    return Spectrum(values, values * np.linalg.lstsq(system, np.ones(len(sums)), rcond=1e-13)[0])


def _geometric(low: float, high: float, step: float) -> Floats:
    return np.geomspace(low, high, 2 + int(math.log(high / low) / step))
