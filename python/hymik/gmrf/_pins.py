"""Choosing pins: variables that make a semidefinite Q comfortably definite when they are held.

Let S be Q scaled to a unit diagonal. For a small shift σ, σ(S + σI)⁻¹ is nearly the projector on
the eigenvectors of S with eigenvalues below σ. Applied to a few random vectors, it shows how many
such directions there are, and how much each variable takes part in them: its leverage. No basis is
formed, because a space-time prior has thousands of these directions.

The shift serves only this choice. No pin changes the answer: one too many costs time.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from hymik._base.typing import Floats, Integers
from hymik.gmrf._precision import Precision

_PROBES = 16
# A flat direction adds χ²/16 to the total leverage, which is below this once in 10⁸ times.
_NO_DIRECTION = 0.05


def choose_pins(precision: Precision, shift: float, threads: int) -> Integers:
    generator = np.random.default_rng(0)
    roots = precision.roots[:, None]
    _, component_of = connected_components(precision.matrix, directed=False)
    pinned = precision.matrix.data[precision.diagonal] == 0
    factor = precision.shifted_factor(shift + pinned, threads)
    while True:
        sketch = generator.standard_normal((len(pinned), _PROBES)) / np.sqrt(_PROBES)
        for _ in range(2):
            sketch = shift * roots * factor.solve(roots * sketch, threads)
        sketch[pinned] = 0
        leverages = _squared_lengths(sketch)
        if leverages.sum() <= _PROBES / 2:
            chosen = _by_pivoting(sketch)
        else:
            chosen = _by_lot(leverages, component_of, generator)
        if not chosen.size:
            return np.flatnonzero(pinned)
        pinned[chosen] = True
        factor.refactor(precision.shifted(shift + pinned), threads)


def _squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def _by_pivoting(sketch: Floats) -> Integers:
    """Pivoted Gram-Schmidt on the rows, for a sketch that holds every direction."""
    chosen = []
    while (lengths := _squared_lengths(sketch)).sum() > _NO_DIRECTION:
        chosen.append(best := int(np.argmax(lengths)))
        shares = np.einsum("ij,j->i", sketch, sketch[best]) / lengths[best]
        sketch = sketch - np.outer(shares, sketch[best])
    return np.array(chosen, dtype=np.int64)


def _by_lot(leverages: Floats, component_of: Integers, generator: np.random.Generator) -> Integers:
    """Draws variables in proportion to their leverage.

    A component gets half as many as it has directions left, so that few pins hold the same one.
    """
    directions = np.bincount(component_of, leverages)
    quotas = np.maximum(directions // 2, directions > _NO_DIRECTION)
    tickets = leverages / generator.standard_exponential(len(leverages))
    order = np.lexsort((-tickets, component_of))
    components = component_of[order]
    ranks = np.arange(len(order)) - np.searchsorted(components, components)
    return order[(ranks < quotas[components]) & (leverages[order] > 0)]
