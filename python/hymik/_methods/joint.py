"""`method="joint"`: the z-model of Aanes and Storvik (2023).

δ* has the interaction's prior, and δ | δ* ~ N(Zδ*, I/κ), where Z = I − A₁'A₁ removes one family of
constraints. The other family, A₂, is left to kriging on δ.
"""

import math

import numpy as np

from hymik import _core
from hymik._base.sparse import canonical, embedded, stacked
from hymik._base.typing import Floats, Integers
from hymik._methods import kriging
from hymik._methods.latent import Latent, Request, assemble
from hymik._methods.split import built_in, choose_split
from hymik._model.problem import Problem
from hymik._model.terms import Field, Interaction, Term
from hymik._model.terms.base import LOG_2PI

# Twice the variables make about four times the factor, and Q_J itself is held several times.
_GROWTH = 8


def build(problem: Problem, request: Request) -> Latent:
    term = problem.interaction
    if term is None:
        return kriging.build(problem, request)
    split = choose_split(term, request.split, _GROWTH)
    terms = [*problem.terms[:-1], Joint(term, split, request.kappa)]
    fields = [each.field(problem.firm) for each in terms]
    return assemble(problem, fields, built_in(term).get(split), split)


class Joint(Term):
    """The pair (δ, δ*), with the precision Q_J."""

    def __init__(self, term: Interaction, split: str, kappa: float) -> None:
        self.name, self.effects, self.hyperparameters = (
            term.name,
            term.effects,
            term.hyperparameters,
        )
        self._term, self._kappa = term, kappa
        families = (term.per_area(), term.per_time())
        self._built_in, other = families if split == "per_area" else families[::-1]
        self._kriged = stacked([other, term.overall_rows()], 2 * term.effects)

    def effect_of(self, area: Integers, time: Integers) -> Integers:
        return self._term.effect_of(area, time)

    def field(self, firm: Floats) -> Field:
        plain, size = self._term.field(firm), self.effects
        # Z hides δ* along A₁, where its prior is flat or nearly so. A₁'A₁ gives those directions a
        # proper one; it has Z's pattern, and they reach nothing else.
        hidden = canonical(self._built_in.T @ self._built_in)
        coupling = _core.joint_precision(_core.projector(self._built_in), hidden, self._kappa)
        return Field(
            self,
            penalties=[coupling, embedded(self._term.penalty, size, 2 * size)],
            constraints=self._kriged,
            pins=plain.pins,
            variable_of=plain.variable_of,
            sites={axis: np.tile(sites, 2) for axis, sites in plain.sites.items()},
        )

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        tau = math.exp(theta[0])
        return np.array([1, tau]), np.array([[0], [tau]])

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        """That of the interaction, of δ given δ*, and of δ* along the constraints."""
        term, kriged = self._term, self._kriged.shape[0]
        value, gradient = term.log_normaliser(theta)
        value += (self.effects - kriged) * (math.log(self._kappa) - LOG_2PI) / 2
        # Along A₁, δ* has the added 1; along the rest of A₂, δ = 0 leaves it κ. Both lie in the
        # null space of R_δ, unless R_δ = I.
        shared = len(term.over_time) * term.space.nullity
        own = math.exp(theta[0]) * (term.jitter + (term.time.nullity + term.space.nullity == 0))
        for count, added in ((self._built_in.shape[0], 1), (kriged - shared, self._kappa)):
            value += count * (math.log(added + own) - LOG_2PI) / 2
            gradient = gradient + count * own / (added + own) / 2
        return value, gradient

    def guess(self, effects: Floats, noise: Floats) -> Floats:
        return self._term.guess(effects, noise)
