"""Expectation propagation (Minka 2001), for a θ at which the series is out of its range.

Each predictor's likelihood is stood in for by a quadratic bu − ½(w + δ)u² in u = η − η̂, with
Laplace's slope taken out of b. A sweep sets all of them at once, so that each marginal has the mean
and the variance that it would have with its true likelihood, and then factorises H again.
"""

from typing import NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._model.families.normal_rule import normal_rule
from hymik._model.problem import Problem
from hymik._routes.laplace.laplace import Laplace, Point

# Gauss-Hermite nodes: where no variance is above one, and otherwise.
_FEW, _MANY = 8, 16
_MOST_SWEEPS = 16
# A sweep is the last if its changes have this root mean square: of the means in sds, and of the
# logs of the sds. The next one's would be several times smaller.
_SETTLED = 0.2
_LEAST_CAVITY = 1e-3


class Propagated(NamedTuple):
    move: Floats  # of the variables, from their mode to their mean
    variances: Floats  # of the outputs
    original: Floats  # w
    weights: Floats  # w + δ
    third: Floats  # what stands in for ℓ‴
    shifts: Floats  # of all predictors: ½AΣA'(third ∘ v)
    gain: float  # of L, without the terms that join the rows' third cumulants
    settled: bool


def propagate(
    laplace: Laplace, problem: Problem, point: Point, slopes: Floats, weights: Floats
) -> Propagated | None:
    """From the mode, at which ℓ has these slopes and weights. None if H loses its definiteness."""
    prior, likelihood = laplace.prior(point.theta), problem.likelihood
    design, engine, threads = prior.latent.design, laplace.newton.engine, laplace.newton.threads
    eta = design.predict(point.x, seen := likelihood.size) + prior.latent.offsets[:seen]
    original = weights.copy()
    b = mean = 0 * weights
    if likelihood.family.concave:  # the first correction of the mean is then a sound start
        b = likelihood.third(eta, prior.family) * point.variances[:seen] / 2
        mean = design.predict(point.correction, seen)
    variances, pace, last = point.variances, 1.0, np.inf
    for _ in range(_MOST_SWEEPS):
        v = np.maximum(variances[:seen], 1e-300)
        # Under a negative weight the marginal is wider than the cavity, and than the truth.
        widths = v / np.maximum(1 - weights * v, 1)
        nodes, masses = normal_rule(_MANY if widths.max() > 1 else _FEW)
        u = mean + nodes * np.sqrt(widths)
        logs = likelihood.log_densities(np.vstack([eta, eta + u]), prior.family)
        logs = logs[1:] - logs[0]
        logs += u * (weights * u / 2 - slopes - b) + nodes**2 * (1 - widths / v) / 2
        top = logs.max(axis=0)
        shares = masses[:, None] * np.exp(logs - top)
        total = shares.sum(axis=0)
        shares /= total
        centre = np.einsum("nr,nr->r", shares, u)
        u -= centre
        shares *= u * u
        spread = np.maximum(shares.sum(axis=0), 0.05 * widths)
        sound = 1 - weights * v > _LEAST_CAVITY
        third = np.where(sound, np.einsum("nr,nr->r", shares, u) / spread**3, 0)
        steeper, higher = (
            pace * sound * (1 / spread - 1 / v),
            pace * sound * (centre / spread - mean / v),
        )
        weights, b = weights + steeper, b + higher
        # Each likelihood's integral against its cavity, over that of its new quadratic.
        narrowing = 1 + steeper * v
        ratios = top + np.log(total * np.sqrt(narrowing * widths / v))
        ratios -= (2 * higher * mean + higher**2 * v - steeper * mean**2) / (2 * narrowing)
        try:
            laplace.newton.refactor(prior, weights)
        except np.linalg.LinAlgError:
            return None
        variances = np.concatenate(engine.moments(threads)[:2])
        now = np.maximum(variances[:seen], 1e-300)
        pushes = np.column_stack([design.adjoint(b), design.adjoint(third * now / 2)])
        move, shifts = engine.solve(pushes, threads).T.copy()
        before, mean = mean, design.predict(move, seen)
        squares = (mean - before) ** 2 / now + np.log(now / v) ** 2 / 4
        miss = float(np.sqrt(squares.sum() / seen)) / pace
        if miss < _SETTLED:
            break
        pace, last = pace / 2 if miss > 0.7 * last else pace, miss
    gain = ratios.sum() + (b @ mean + point.logdet - engine.logdet()) / 2
    shifts = design.predict(shifts, len(problem.predictors))
    if not np.isfinite(gain + shifts.sum()):
        return None
    return Propagated(
        move, variances, original, weights, third, shifts, float(gain), miss < _SETTLED
    )
