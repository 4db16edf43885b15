"""The core's factorisation, with its pins chosen and its result verified.

The core refuses only a pivot that is lost in rounding. A singular matrix often passes with a pivot
that is all rounding error, and kriging with too few pins subtracts huge numbers. So each factor
must solve one random system, x = Σb, before it is believed:

- x leans towards the flattest direction, so x'Qx is no more than its own rounding error exactly
  when Q is singular under the constraints;
- x must satisfy Cx = 0 and x'Qx = x'b, and does not if pins are missing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hymik import _core
from hymik._base.typing import Floats, Integers, Sparse
from hymik.gmrf._errors import ill_conditioned, singular
from hymik.gmrf._pattern import with_values
from hymik.gmrf._pins import choose_pins
from hymik.gmrf._precision import NO_PINS, Precision
from hymik.gmrf._rank import nearly_dependent

_FLAT = 32 * math.ulp(1.0)  # x'Qx, as a share of |x|'|Q||x|
_WORTH_A_SECOND_LOOK = 1e-8
_GOOD_RESIDUAL = 1e-11  # above this, pins are chosen anew
_WORST_RESIDUAL = 1e-8
# The first finds the flat directions. The second adds the nearly flat ones, which can be many.
_SHIFTS = (1e-9, 1e-6)
_NEGATIVE_EIGENVALUE = 1e-10  # of Q with a unit diagonal; a smaller one is rounding error


class _Verdict(NamedTuple):
    curvature: float
    residual: float

    def passes(self, tolerance: float) -> bool:
        return self.curvature > _FLAT and self.residual <= tolerance


class Factor:
    """To be used by one thread at a time. `constraints` has independent unit rows."""

    def __init__(self, constraints: Sparse) -> None:
        self.constraints = constraints
        self.dimension: int = constraints.shape[1] - constraints.shape[0]
        self.precision: Precision | None = None  # None unless `core` holds a verified factor of it
        self._core: _core.Gaussian | None = None
        self._pins: Integers = NO_PINS
        self._tolerance = _GOOD_RESIDUAL
        self._magnitudes = abs(constraints)
        self._probe = np.random.default_rng(0).standard_normal(constraints.shape[1])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_core": None}

    def core(self, precision: Precision, threads: int) -> _core.Gaussian:
        """The factor of the current precision. After unpickling, the first call computes it."""
        if self._core is None:
            self._core = _core.Gaussian(precision.matrix, self.constraints, self._pins, threads)
        return self._core

    def refactor(self, precision: Precision, threads: int) -> None:
        self.precision = None
        if not (verdict := self._attempt(precision, threads)).passes(self._tolerance):
            self._repin(precision, verdict, threads)
        self.precision = precision

    def _repin(self, precision: Precision, verdict: _Verdict, threads: int) -> None:
        constrained = self.constraints.shape[0] > 0
        for shift in _SHIFTS if constrained else ():
            pins = choose_pins(precision, shift, threads)
            if not np.array_equal(pins, self._pins):
                self._core, self._pins = None, pins
                verdict = self._attempt(precision, threads)
            if verdict.passes(_GOOD_RESIDUAL):
                break
        if verdict.passes(_WORST_RESIDUAL):
            # What fresh pins cannot cure should not send every later call looking for others.
            self._tolerance = min(max(_GOOD_RESIDUAL, 10 * verdict.residual), _WORST_RESIDUAL)
        elif verdict.curvature > _FLAT:
            raise ill_conditioned(f"a solve left the relative residual {verdict.residual:.0e}")
        else:
            precision.shifted_factor(_NEGATIVE_EIGENVALUE, threads)
            raise singular(constrained)

    def _attempt(self, precision: Precision, threads: int) -> _Verdict:
        try:
            if self._core is not None:
                self._core.refactor(precision.matrix, threads)
            core = self.core(precision, threads)
        except _core.NotPositiveDefinite:
            return _Verdict(0, math.inf)
        except ValueError as error:
            if "independent" in str(error):
                raise nearly_dependent() from None
            raise
        with np.errstate(all="ignore"):  # a NaN fails every comparison
            verdict, x = self._examine(core, precision, self._probe, threads)
            if verdict.curvature < _WORTH_A_SECOND_LOOK:
                # The probe may have held little of the flattest direction.
                second, _ = self._examine(core, precision, x / _typical(x), threads)
                return verdict._replace(curvature=min(second.curvature, verdict.curvature))
        return verdict

    def _examine(
        self, core: _core.Gaussian, precision: Precision, probe: Floats, threads: int
    ) -> tuple[_Verdict, Floats]:
        """The verdict on one solve. `probe` and the returned solution are in units of `roots`."""
        matrix, roots = precision.matrix, precision.roots
        b = roots * probe
        x = core.solve(b[:, None], threads)[:, 0]
        scaled, sizes = roots * x, np.abs(x)
        energy, work = (x * (matrix @ x)).sum(), (x * b).sum()
        gross = (sizes * (with_values(matrix, np.abs(matrix.data)) @ sizes) + scaled**2).sum()
        # The probe's own size counts too, because constraints can hold x at zero.
        allowed = (self._magnitudes @ (1 / roots)) * (_typical(scaled) + 1)
        violation = np.max(np.abs(self.constraints @ x) / allowed, initial=0)
        residual = np.maximum(abs(energy - work) / (gross + 1), violation)
        curvature = min(energy, work) / gross if self.dimension else 1
        return _Verdict(float(curvature), float(residual)), scaled


def _typical(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
