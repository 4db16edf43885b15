"""What a loading b adds to the gradient of L, as it is a weight in the design A.

With a = (∂A/∂b)x̂, which is zero outside the rows of its level,

    ∂L/∂b = (ℓ′ + ½ℓ‴ ∘ v)'a − Σ w_i cov(η_i, a_i) + the part through dx̂/db,
    dx̂/db = Σ((∂A/∂b)'ℓ′ − A'Wa).
"""

from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.typing import Floats, Integers
from hymik._methods import Latent
from hymik._routes.laplace.newton import Mode
from hymik._routes.laplace.prior import PriorAt


class Loaded(NamedTuple):
    value: float  # all of ∂L/∂b but the parts with ℓ‴
    moves: Floats  # a
    push: Floats
    energy: float  # a'Wa


def loaded(
    prior: PriorAt, free: Integers, mode: Mode, slopes: Floats, engine: _core.Engine, threads: int
) -> dict[int, Loaded]:
    """By position among the `free` hyperparameters. The engine holds the factor at the mode."""
    latent, count, found = prior.latent, len(mode.eta), {}
    wanted = [each for each in latent.incidence.loadings if each.position in free]
    for term in dict.fromkeys(each.term for each in wanted):
        # A row has one loading of each term, so they can all be moved at once.
        own, step = [each for each in wanted if each.term == term], np.zeros(len(prior.theta))
        step[[each.position for each in own]] = 1
        up, down = latent.at(prior.theta + step), latent.at(prior.theta - step)
        covariances = (_variances(up, engine, threads) - _variances(down, engine, threads)) / 4
        engine.adopt(latent.plan)
        changes = up.design.predict(mode.x, count) - latent.design.predict(mode.x, count)
        for each in own:
            mask = np.zeros(count)
            mask[each.rows] = 1
            moves, pulls = changes * mask, slopes * mask
            push = up.design.adjoint(pulls) - latent.design.adjoint(pulls + mode.weights * moves)
            value = float(slopes @ moves - (mask * mode.weights) @ covariances[:count])
            energy = float(mode.weights @ moves**2)
            found[int(np.searchsorted(free, each.position))] = Loaded(value, moves, push, energy)
    return found


def _variances(latent: Latent, engine: _core.Engine, threads: int) -> Floats:
    engine.adopt(latent.plan)
    return engine.moments(threads)[0]
