"""L near an exactly known point, without a new factorisation.

The mode, and all that depends on it alone, comes from conjugate gradients on the old factor. What
is left is how log|H|, the traces and the variances have changed. A few draws z ~ N(0, Σ₀) measure
that: u = ΣH₀z has E[uz'] = Σ, and the Lanczos coefficients of that solve give z'H₀ log(Σ₀H) z,
whose mean is log|H| − log|H₀|. The draws' errors at the old point are known and are taken off, so
the error that remains shrinks with the distance from it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace.laplace import ROUGH, Forces, Laplace, Point, Spread
from hymik._routes.laplace.newton import Mode, Newton
from hymik._routes.laplace.prior import PriorAt

_PROBES = 8
# The solves' error in H's norm, in which a posterior sd is one, and the steps allowed.
_ERROR = 0.2
_MOST_STEPS = 14


@dataclass(frozen=True)
class _Anchor:
    """The last exact point, whose factor the engine still holds."""

    newton: Newton
    latent: Latent
    coefficients: Floats
    weights: Floats
    spread: Spread

    @cached_property
    def draws(self) -> Floats:
        # Signs have the covariance of normal noise, and give quadratic forms less variance.
        engine = self.newton.engine
        signs = np.random.default_rng(0).integers(0, 2, (engine.noise_size(), _PROBES), np.int8)
        return engine.sample(2.0 * signs - 1, self.newton.threads).T.copy()

    @cached_property
    def images(self) -> Floats:
        """H₀z."""
        plan = self.latent.plan
        return np.array([plan.apply(self.coefficients, self.weights, z) for z in self.draws])

    @cached_property
    def readings(self) -> tuple[Floats, Floats, Floats]:
        """The draws' outputs, their mean squares, and the mean of z'Rz for each penalty."""
        outputs, forms = self.latent.plan.read(self.draws, self.draws, self.newton.threads)
        return outputs, np.einsum("ij,ij->j", outputs, outputs) / _PROBES, forms.mean(axis=0)


class Probed(Laplace):
    """Estimates each point from the last exact one, and is exact where that would be slow."""

    slack = 0.5
    _estimating = True

    def __init__(
        self, problem: Problem, latent: Latent, threads: int, on_point: Callable[[], None]
    ) -> None:
        super().__init__(problem, latent, threads, on_point)
        self.estimates = 0
        self.rows = len(latent.offsets)  # the outputs that come before the effects
        self._anchor: _Anchor | None = None

    def at(self, theta: Floats, near: Point, tolerance: float = ROUGH) -> Point:
        prior, x = self._priors.at(theta), self._start(theta, near)
        if self._anchor is not None:
            mode = self.newton.find(prior, x, tolerance, refactor=False)
            x = mode.x
            if mode.converged:
                forces = self._forces(prior, mode)
                if (spread := self._estimate(self._anchor, prior, mode, forces, near)) is not None:
                    self.estimates += 1
                    return self._point(prior, mode, forces, spread)
        return self._exact(prior, x, tolerance)

    def exact_at(self, theta: Floats, near: Point) -> Point:
        return super().at(theta, near)

    def stop_estimating(self) -> None:
        self.slack, self._estimating, self._anchor = Laplace.slack, False, None

    def effort(self) -> dict[str, int]:
        return super().effort() | {"estimated_evaluations": self.estimates}

    def _exact(self, prior: PriorAt, x: Floats, tolerance: float) -> Point:
        self._anchor = None
        return super()._exact(prior, x, tolerance)

    def _spread(self, prior: PriorAt, mode: Mode, forces: Forces) -> Spread:
        spread = super()._spread(prior, mode, forces)
        if self._estimating:
            parts = (prior.coefficients, mode.weights, spread)
            self._anchor = _Anchor(self.newton, self._latent, *parts)
        return spread

    def _estimate(
        self, anchor: _Anchor, prior: PriorAt, mode: Mode, forces: Forces, near: Point
    ) -> Spread | None:
        threads, old, rows = self.newton.threads, anchor.spread, len(mode.eta)
        solutions, lengths, ratios, converged = self.newton.engine.iterate_many(
            prior.coefficients,
            mode.weights,
            np.vstack([anchor.images, forces.pushes]),
            np.vstack([anchor.draws, near.slopes]),
            _PROBES,
            _ERROR,
            _MOST_STEPS,
            threads,
        )
        self.newton.solves += len(lengths)
        if not converged:
            return None
        old_outputs, squares, old_forms = anchor.readings
        outputs, forms = self._latent.plan.read(solutions[:_PROBES], anchor.draws, threads)
        # Regressing each output of u on that of z gives its variance over the old one.
        products = np.einsum("ij,ij->j", outputs, old_outputs) / _PROBES
        growth = np.divide(products, squares, out=np.ones_like(squares), where=squares > 0)
        trace_errors = anchor.coefficients * (old.traces - old_forms)

        norms = np.einsum("ij,ij->i", anchor.images, anchor.draws)
        change = np.mean(norms * _log_quadrature(lengths[:, :_PROBES], ratios[:, :_PROBES]))
        change += np.log(prior.coefficients / anchor.coefficients) @ trace_errors
        weighted = anchor.weights * (old.variances[:rows] - squares[:rows])
        both = (anchor.weights > 0) & (mode.weights > 0)
        change += np.log(mode.weights[both] / anchor.weights[both]) @ weighted[both]
        return Spread(
            logdet=old.logdet + float(change),
            traces=forms.mean(axis=0) + trace_errors / prior.coefficients,
            variances=old.variances * growth,
            slopes=solutions[_PROBES:].copy(),
            correction=old.correction,
            drift=growth - 1,
        )


def _log_quadrature(lengths: Floats, ratios: Floats) -> Floats:
    """e₁' log(T) e₁ for each column's Lanczos matrix T.

    The last ratio is known but not the length after it, which the one before stands in for.
    """
    inverse = 1 / np.where(lengths > 0, lengths, 1).T
    inverse = np.column_stack([inverse, inverse[:, -1]])
    steps = np.arange(len(lengths))
    matrices = inverse[:, :, None] * np.eye(len(lengths) + 1)
    matrices[:, steps + 1, steps + 1] += ratios.T * inverse[:, :-1]
    matrices[:, steps + 1, steps] = np.sqrt(ratios.T) * inverse[:, :-1]
    values, vectors = np.linalg.eigh(matrices)
    return np.sum(vectors[:, 0] ** 2 * np.log(values), axis=1)
