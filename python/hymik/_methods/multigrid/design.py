"""The outputs as linear functions of the multigrid's variables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hymik import _core
from hymik._base.sparse import canonical, stacked
from hymik._base.typing import Floats, Integers, Sparse
from hymik._methods.multigrid.layout import Layout
from hymik._model.problem import Problem

WIDTH = 8  # of a batch of vectors
_UNSCALED = np.zeros(0)


class Rows(NamedTuple):
    observed: Sparse
    rest: Sparse  # the other predictors, and then the fixed effects
    offsets: Floats
    variable_of: Integers  # each effect, term by term


def rows_of(problem: Problem, layout: Layout) -> Rows:
    predictors, fixed, effects = problem.predictors, problem.fixed, problem.incidence.matrix
    planes = layout.plane * np.arange(layout.times)[:, None]
    found = {s.term: (planes + s.start + s.shown).ravel() for s in layout.strands}
    for part in (*layout.stills, *layout.border):
        found[part.term] = layout.in_planes + part.start + part.shown
    variable_of = np.concatenate([found[term] for term in sorted(found)]).astype(np.int32)

    parts = (effects.data, variable_of[effects.indices], effects.indptr)
    first = layout.variables - fixed.size
    blocks = [
        sparse.csr_array(parts, (len(predictors), first)),
        sparse.csr_array((fixed.size, first)),
    ]
    covariates, offsets = fixed.design(predictors.covariates, predictors.offsets)
    rows = canonical(sparse.hstack([stacked(blocks, first), sparse.csr_array(covariates)], "csr"))
    end = rows.indptr[predictors.observed]
    parts = (rows.data[:end], rows.indices[:end], rows.indptr[: predictors.observed + 1])
    observed = sparse.csr_array(parts, (predictors.observed, layout.variables))
    return Rows(observed, rows[predictors.observed :], offsets, variable_of)


class Design:
    """It has the methods of the core's design, and they also take several columns."""

    def __init__(self, rows: Rows, core: _core.Multigrid, threads: int) -> None:
        self._core, self._threads, self._rest = core, threads, rows.rest
        self.offsets, self.variable_of = rows.offsets, rows.variable_of
        self._observed, self._variables = rows.observed.shape

    def predict(self, x: Floats, rows: int) -> Floats:
        eta = in_batches(lambda batch: self._core.predict(batch, self._threads), x)
        if rows <= self._observed:
            return eta[:rows]
        return np.concatenate([eta, (self._rest @ x)[: rows - self._observed]])

    def adjoint(self, g: Floats) -> Floats:
        return in_batches(lambda batch: self.scaled_adjoint(_UNSCALED, batch), g)

    def scaled_adjoint(self, scales: Floats, g: Floats, plus: Floats | None = None) -> Floats:
        """A'(scales ∘ g) for one batch. It is added to `plus` in place."""
        y = np.zeros((self._variables, g.shape[1])) if plus is None else plus
        self._core.add_adjoint(scales, g, y, self._threads)
        return y

    def expand(self, x: Floats) -> Floats:
        return x[self.variable_of]

    def outputs(self, x: Floats) -> Floats:
        """Without the offsets."""
        return np.concatenate([self.predict(x, len(self.offsets)), self.expand(x)])

    def observed_squares(self, x: Floats, shares: Floats) -> Floats:
        """For a whole batch, and `shares` (columns, any): sums of its predictors' squares."""
        return self._core.squares(x, shares, self._threads)

    def squares(self, x: Floats, shares: Floats) -> Floats:
        """The same for all outputs."""
        others = (np.square(self._rest @ x) @ shares, self.expand(np.square(x) @ shares))
        return np.concatenate([self.observed_squares(x, shares), *others])


def in_batches(work: Callable[..., Floats], *arrays: Floats) -> Floats:
    """work(*batches), for a vector or for arrays with any one number of columns."""
    if arrays[0].ndim == 1:
        return in_batches(work, *(each[:, None] for each in arrays))[:, 0]
    columns = arrays[0].shape[1]
    if columns in (1, WIDTH):
        return work(*map(np.ascontiguousarray, arrays))
    found = [
        work(*(_padded(each[:, first : first + WIDTH]) for each in arrays))[:, : columns - first]
        for first in range(0, columns, WIDTH)
    ]
    return found[0] if len(found) == 1 else np.hstack(found)


def _padded(columns: Floats) -> Floats:
    if columns.shape[1] in (1, WIDTH):
        return np.ascontiguousarray(columns)
    batch = np.zeros((len(columns), WIDTH))
    batch[:, : columns.shape[1]] = columns
    return batch
