"""A term's effects, drawn from its constrained prior. Flat directions are drawn as zero."""

import math
from functools import reduce

import numpy as np

from hymik import _core
from hymik._base.sparse import canonical, stacked
from hymik._base.typing import Floats
from hymik._model import constraints
from hymik._model.structures.constant import Constant
from hymik._model.term import Term


def draw(term: Term, theta: Floats, rng: np.random.Generator) -> Floats:
    if len(term.factors) == 1:
        return _single(term, theta, rng)
    owns = [own @ theta for own in term.maps]
    # Along each combination of the other factors' eigenvectors, the last is a field of its own.
    *others, last = term.factors
    spectra = [factor.spectral(own) for factor, own in zip(others, owns, strict=False)]
    scales = reduce(np.multiply.outer, [values for values, _ in spectra])
    if term.jitter and isinstance(last, Constant):
        grid = last.structure.draw(scales.ravel(), term.jitter, rng)
    else:
        grid = last.draw(owns[-1], scales.ravel(), rng)
    grid = grid.reshape(*scales.shape, -1)
    for i, (_, vectors) in enumerate(spectra):
        if vectors is not None:
            grid = np.moveaxis(np.tensordot(vectors, grid, (1, i)), 0, i)
    if term.conditions:
        summed = tuple(i for i in range(grid.ndim) if i != term.copies)
        parts = zip(term.factors, owns, strict=True)
        pulls = [f.field(own).solve(np.ones((f.size, 1)), 1)[:, 0] for f, own in parts]
        pull = reduce(np.multiply.outer, pulls)
        grid -= pull * grid.sum(summed, keepdims=True) / pull.sum(summed, keepdims=True)
    return grid.ravel() * math.exp(-theta[0] / 2)


def _single(term: Term, theta: Floats, rng: np.random.Generator) -> Floats:
    (factor,), values = term.factors, term.coefficients(theta)[0]
    precision = canonical(sum(c * R for c, R in zip(values, term.penalties, strict=True)))
    rows = stacked(
        [factor.rows, canonical(factor.free), constraints.conditions(term)], factor.width
    )
    prior = _core.Gaussian(precision, rows, factor.pins, 1)
    return prior.sample(rng.standard_normal((prior.noise_size(), 1)), 1)[: factor.size, 0]
