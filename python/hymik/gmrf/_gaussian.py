"""The public factorisations."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.machine import thread_count
from hymik._base.options import whole
from hymik._base.sparse import stacked
from hymik._base.typing import Floats, Sparse
from hymik.gmrf._arrays import checked_rows, checked_square, right_hand_side
from hymik.gmrf._factor import Factor
from hymik.gmrf._inverse import inverted
from hymik.gmrf._pattern import Pattern
from hymik.gmrf._precision import Precision
from hymik.gmrf._rank import independent_rows

_NAME = "the precision"


class _Field:
    """A Gaussian with the precision Q (n, n) and the covariance Σ."""

    def __init__(self, precision: Sparse, constraints: Sparse, threads: int | None) -> None:
        self._threads = thread_count(threads)
        self._locks: dict[int, threading.Lock] = {}
        self._pattern = Pattern(precision)
        values = self._values(precision)
        self._factor = Factor(independent_rows(constraints))
        self._factor.refactor(values, self._threads)

    def refactor(self, precision: Sparse) -> None:
        """Factorise new values of Q (n, n), reusing the analysis of the first pattern.

        Entries may vanish, but none may be new. If this raises, so does every other method until
        a later call succeeds.
        """
        with self._lock():
            self._factor.precision = None
            self._factor.refactor(self._values(checked_square(_NAME, precision)), self._threads)

    def solve(self, b: ArrayLike) -> Floats:
        """Σb, for b of shape (n,) or (n, columns). The result has the shape of b."""
        b = right_hand_side(b, self._pattern.size)
        with self._current() as (core, scale):
            return self._solve(core, scale, b)

    def logdet(self) -> float:
        """log|Q|. Under constraints, log|N'QN| for an orthonormal basis N of their null space."""
        with self._current() as (core, scale):
            return core.logdet() + self._factor.dimension * math.log(scale)

    def variances(self) -> Floats:
        """The diagonal of Σ, (n,)."""
        with self._current(for_inverse=True) as (core, scale):
            return core.variances(self._threads) / scale

    def selected_inverse(self) -> Sparse:
        """The entries of Σ on the diagonal and the pattern of the first Q, as CSR (n, n)."""
        with self._current(for_inverse=True) as (core, scale):
            selected = core.selected_inverse(self._threads)
        selected.data /= scale
        return selected

    def sample(
        self,
        draws: int | None = None,
        seed: int | np.random.Generator | None = None,
        *,
        b: ArrayLike | None = None,
    ) -> Floats:
        """Draws from N(Σb, Σ), whose density is proportional to exp(b'x − x'Qx/2).

        Returns (draws, n), or (n,) if `draws` is None. `b` is (n,), and zero by default.
        A Generator given as `seed` is advanced.
        """
        count = 1 if draws is None else whole("draws", draws, least=0)
        generator, size = _generator(seed), self._pattern.size
        linear = None if b is None else right_hand_side(b, size)
        if linear is not None and linear.ndim != 1:
            raise InputError(f"To sample, b must have the shape ({size},), not {linear.shape}.")
        with self._current() as (core, scale):
            noise = np.ascontiguousarray(generator.standard_normal((count, core.noise_size())).T)
            fields = np.divide(core.sample(noise, self._threads).T, math.sqrt(scale), order="C")
            if linear is not None:
                fields += self._solve(core, scale, linear)
        return fields[0] if draws is None else fields

    def __getstate__(self) -> dict[str, Any]:
        with self._lock():
            return vars(self) | {"_locks": {}, "_factor": copy(self._factor)}

    def _values(self, precision: Sparse) -> Precision:
        return Precision(self._pattern.fill(_NAME, precision), self._pattern.diagonal)

    def _solve(self, core: _core.Gaussian, scale: float, b: Floats) -> Floats:
        columns = b if b.ndim == 2 else b[:, None]
        return core.solve(columns, self._threads).reshape(b.shape) / scale

    def _lock(self) -> threading.Lock:
        # A forked child needs its own, because a thread that it lacks may hold the parent's.
        return self._locks.setdefault(os.getpid(), threading.Lock())

    @contextmanager
    def _current(self, *, for_inverse: bool = False) -> Iterator[tuple[_core.Gaussian, float]]:
        """Sole use of the factor of Q / scale, and that scale."""
        with self._lock():
            if (precision := self._factor.precision) is None:
                raise InputError(
                    "There is no factor, because the last refactor failed or did not finish. "
                    "Call refactor with a valid precision."
                )
            core = self._factor.core(precision, self._threads)
            if for_inverse:
                core = inverted(core, precision, self._factor.constraints, self._threads)
            yield core, precision.scale


class Cholesky(_Field):
    """The sparse Cholesky factorisation of a positive definite Q (n, n), with Σ = Q⁻¹.

    Both triangles of Q are stored. `threads` defaults to the usable cores, and changes no result.
    """

    def __init__(self, precision: Sparse, *, threads: int | None = None) -> None:
        matrix = checked_square(_NAME, precision)
        super().__init__(matrix, stacked([], matrix.shape[0]), threads)

    def __repr__(self) -> str:
        return f"<Cholesky of order {self._pattern.size}>"


class ConstrainedGaussian(_Field):
    """A Gaussian field with the precision Q (n, n), conditioned on Cx = 0.

    Q is positive semidefinite, and definite on the null space of `constraints`, C (k, n). With N
    an orthonormal basis of that space, Σ = N(N'QN)⁻¹N'. No jitter is added. The rows of C may be
    redundant, zero or of any scale, and a vector (n,) stands for one row. `threads` defaults to
    the usable cores, and changes no result.
    """

    def __init__(
        self, precision: Sparse, constraints: Sparse, *, threads: int | None = None
    ) -> None:
        matrix = checked_square(_NAME, precision)
        rows = checked_rows("the constraints", constraints)
        if rows.shape[1] != matrix.shape[0]:
            raise InputError(
                f"The constraints have the shape {rows.shape}, but the precision has "
                f"{matrix.shape[0]} variables. Give one column for each variable."
            )
        super().__init__(matrix, rows, threads)

    @property
    def dimension(self) -> int:
        """The dimension of the space that the constraints leave: n less their rank."""
        return self._factor.dimension

    def __repr__(self) -> str:
        return f"<ConstrainedGaussian of order {self._pattern.size} and dimension {self.dimension}>"


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number of at least 0, a Generator or None, not {seed!r}."
        ) from None
