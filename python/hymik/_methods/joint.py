"""`method="joint"`: the z-model of Aanes and Storvik (2023).

δ* has a product's prior, and δ | δ* ~ N(Zδ*, I/κ), where Z = I − A₁'A₁ removes one family of
constraints. The other family, A₂, is left to kriging on δ.
"""

import math

import numpy as np

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.sparse import canonical, embedded, identity, product, stacked
from hymik._base.typing import Floats
from hymik._methods.field import Field, plain_field
from hymik._methods.latent import Latent, Request, assemble
from hymik._methods.split import Split, choose_splits, firmness
from hymik._model import constraints
from hymik._model.problem import Problem
from hymik._model.structures.base import LOG_2PI
from hymik._model.term import Density

# Twice the variables make about four times the factor, and Q_J itself is held several times.
_GROWTH = 8


def build(problem: Problem, request: Request) -> Latent:
    for term in problem.terms:
        if len(term.written.calls) > 1 and not (term.constant and len(term.factors) == 2):
            raise InputError(
                f"method='joint' cannot take the term {term.written}: it needs two factors and "
                "no hyperparameter but τ. Use method='hymik', which gives the same posterior."
            )
    splits = choose_splits(problem, request.split, _GROWTH)
    fields = {t.name: plain_field(t, firmness(problem, splits, t)) for t in problem.terms}
    for split in splits:
        # With nothing to build in, the pair would only repeat δ.
        if len(split.term.written.calls) > 1 and any(f.constraints for f in split.term.factors):
            fields[split.term.name] = Joint(split, request.kappa).field(fields[split.term.name])
    lead = splits[0] if splits else None
    spine = lead if lead and lead.builds_in else None
    return assemble(problem, list(fields.values()), spine, lead.name if lead else None)


class Joint(Density):
    """The pair (δ, δ*), with the precision Q_J."""

    def __init__(self, split: Split, kappa: float) -> None:
        self._term = term = split.term
        self._kappa, self.hyperparameters = kappa, term.hyperparameters
        first, second = term.factors
        families = [product([first.rows, identity(second.size)])]
        families.append(product([identity(first.size), second.rows]))
        self._built_in, other = families[split.along], families[1 - split.along]
        self._kriged = stacked([other, constraints.further_rows(term)], 2 * term.effects)

    def field(self, plain: Field) -> Field:
        size = plain.size
        # Z hides δ* along A₁, where its prior is flat or nearly so. A₁'A₁ gives those directions a
        # proper one; it has Z's pattern, and they reach nothing else.
        hidden = canonical(self._built_in.T @ self._built_in)
        coupling = _core.joint_precision(_core.projector(self._built_in), hidden, self._kappa)
        return Field(
            term=self._term,
            density=self,
            penalties=[coupling, embedded(plain.penalties[0], size, 2 * size)],
            constraints=self._kriged,
            pins=plain.pins,
            variable_of=plain.variable_of,
            sites={axis: np.tile(sites, 2) for axis, sites in plain.sites.items()},
        )

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        values, slopes = self._term.coefficients(theta)
        return np.append(1, values), np.vstack([0 * slopes, slopes])

    def stiffness(self, theta: Floats) -> Floats:
        own = self._term.stiffness(theta)
        return np.vstack([0 * own, own])

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        """That of the product, of δ given δ*, and of δ* along the constraints."""
        term, kriged = self._term, self._kriged.shape[0]
        value, gradient = term.log_normaliser(theta)
        value += (term.effects - kriged) * (math.log(self._kappa) - LOG_2PI) / 2
        # Along A₁, δ* has the added 1; along the rest of A₂, δ = 0 leaves it κ. Both lie in the
        # null space of R_δ.
        shared = math.prod(factor.constraints for factor in term.factors)
        own = math.exp(theta[0]) * term.jitter
        for count, added in ((self._built_in.shape[0], 1), (kriged - shared, self._kappa)):
            value += count * (math.log(added + own) - LOG_2PI) / 2
            gradient[0] += count * own / (added + own) / 2
        return value, gradient
