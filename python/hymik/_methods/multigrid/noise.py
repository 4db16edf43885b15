"""Draws from N(0, Σ), as solves with a random right-hand side.

With x* from the prior, b = Qx* − A'W^½ε has the covariance H, and so z = Σb has Σ. Then u = x* − z
is the fit to data that the model itself made, and has the covariance Q⁺ − Σ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.typing import Floats
from hymik._matrices.random_walk import polynomials
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.planes import Planes
from hymik._methods.multigrid.solver import Solver
from hymik._model.problem import Problem
from hymik._model.term import Term

# Gives independent values with mean zero and variance one, in any shape.
White = Callable[[tuple[int, ...]], Floats]
_MOST_TERMS = 200


def signs(seed: int) -> White:
    """They have the covariance of normal noise, and give quadratic forms less variance."""
    rng = np.random.default_rng(seed)
    table = 1.0 - 2.0 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)

    def white(shape: tuple[int, ...]) -> Floats:
        size = int(np.prod(shape))
        bits = rng.integers(0, 256, -(-size // 8), np.uint8)
        return np.take(table, bits, axis=0).ravel()[:size].reshape(shape)

    return white


class Pushed(NamedTuple):
    """Batches (variables, columns). With negative weights, Σ = E[zz'] less the same for `less`."""

    prior: Floats  # x*
    b: Floats
    less: Floats | None


class Noise:
    """One batch of white noise, which serves at any θ and weights."""

    def __init__(self, problem: Problem, planes: Planes, white: White) -> None:
        self._problem, self._planes, self._white = problem, planes, white
        self._rows = white((problem.likelihood.size, WIDTH))
        self._fixed = white((problem.fixed.size, WIDTH))
        self._terms: dict[int, tuple[Floats, Floats, Floats]] = {}

    def pushed(self, theta: Floats, coefficients: Floats, weights: Floats) -> Pushed:
        planes, layout = self._planes, self._planes.layout
        x = np.zeros((layout.variables, WIDTH))
        for strand in layout.strands:
            scale, draw = self._drawn(strand.term, theta)
            shaped = draw.reshape(layout.times, -1, WIDTH)
            np.multiply(shaped, scale, out=layout.planes(x)[:, strand.span])
        for part in (*layout.stills, *layout.border):
            scale, draw = self._drawn(part.term, theta)
            x[layout.in_planes :][part.span] = scale * draw.reshape(-1, WIDTH)
        b = planes.prior(coefficients, x)
        values, vectors = np.linalg.eigh(layout.fixed)
        b[-len(values) :] = vectors * np.sqrt(np.maximum(values, 0)) @ self._fixed
        planes.design.scaled_adjoint(-np.sqrt(np.maximum(weights, 0)), self._rows, b)
        if layout.concave:
            return Pushed(x, b, None)
        less = planes.design.scaled_adjoint(np.sqrt(np.maximum(-weights, 0)), self._rows)
        return Pushed(x, b, less)

    def _drawn(self, index: int, theta: Floats) -> tuple[float, Floats]:
        """A term's scale, and its draw at τ = 1."""
        term, own = self._problem.terms[index], theta[self._problem.runs[index]]
        shape, known = np.concatenate([each @ own for each in term.maps]), self._terms.get(index)
        if known is None or not np.array_equal(shape, known[0]):
            fields = [f.field(each @ own) for f, each in zip(term.factors, term.maps, strict=True)]
            sizes = (*np.roll([field.noise_size() for field in fields], 1).tolist(), WIDTH)
            white = self._white(sizes) if known is None else known[1]
            draw = _from_prior(term, fields, white, self._planes.threads)
            self._terms[index] = known = (shape, white if len(shape) else shape, draw)
        return float(np.exp(-own[0] / 2)), known[2]


def _from_prior(term: Term, fields: list[_core.Gaussian], white: Floats, threads: int) -> Floats:
    """The last factor's axis comes first in `white`, as it is the first to be used."""
    x = np.moveaxis(white, 0, len(fields) - 1)
    for axis in reversed(range(len(fields))):
        along = np.moveaxis(x, axis, 0)
        drawn = fields[axis].sample(along.reshape(len(along), -1), threads)
        x = np.moveaxis(drawn.reshape(-1, *along.shape[1:]), 0, axis)
    for degree in term.conditions:
        # Each copy is conditioned by kriging, and both vectors are Kronecker products.
        row, image = np.ones([1] * x.ndim), np.ones([1] * x.ndim)
        axes = tuple(axis for axis in range(len(fields)) if axis != term.copies)
        for axis in axes:
            own = polynomials(x.shape[axis], degree + 1)[degree]
            shape = [-1 if other == axis else 1 for other in range(x.ndim)]
            row, image = (
                row * own.reshape(shape),
                image * fields[axis].solve(own[:, None], 1).reshape(shape),
            )
        x = x - image * np.sum(row * x, axis=axes, keepdims=True) / np.sum(row * image)
    return x


def draw(solver: Solver, noise: Noise, theta: Floats, weights: Floats, tolerance: float) -> Floats:
    """A batch with the covariance Σ. The solver holds the positive part of `weights`.

    If Σ₊ is its covariance and N = A'W₋A what that leaves out, then Σ = (I − Σ₊N)⁻¹Σ₊. The root of
    that factor is a binomial series.
    """
    design = solver.planes.design
    term = solver.solve(noise.pushed(theta, solver.coefficients, weights).b, relative=tolerance)
    if weights.min() >= 0:
        return term
    total, negative = term.copy(), np.maximum(-weights, 0)
    for k in range(1, _MOST_TERMS):
        pull = design.scaled_adjoint(negative, design.predict(term, len(weights)))
        term = solver.solve(pull * (1 - 0.5 / k), relative=0.03)
        total += term
        if np.all(np.abs(term) < 0.01 * np.sqrt(np.mean(total**2, axis=1, keepdims=True)) + 1e-12):
            break
    return total
