"""From the terms' fields to the engine's triple: penalties, a design and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from hymik import _core
from hymik._base.sparse import embedded, stacked
from hymik._base.typing import Floats, Integers, Sparse
from hymik._methods.field import Field
from hymik._methods.nodes import nodes
from hymik._methods.split import Size, Split
from hymik._model.incidence import Incidence
from hymik._model.problem import Problem
from hymik._model.structures.base import NONE
from hymik._model.term import Density

_SHORT, _MOST_TIED = 12, 256


@dataclass(frozen=True)
class Request:
    """The user's choices within a method."""

    split: str = "auto"
    kappa: float = 1e6


@dataclass(frozen=True)
class Latent:
    """The latent variables x of a problem, as one method lays them out.

    The outputs are linear in x: the predictors, the fixed effects, then each term's effects.
    """

    # The core's EnginePlan, or the multigrid's Planes. Its penalties are the terms', in order, and
    # then the fixed effects'.
    plan: Any
    densities: Sequence[Density]
    incidence: Incidence
    offsets: Floats  # added to each row of the design
    variables: int
    constraints: int  # left to kriging
    pins: int
    split: str | None
    # What a sparse method was assembled from.
    fields: Sequence[Field] = ()
    spine: Split | None = None

    @property
    def design(self) -> _core.Design:
        return self.plan.design

    @property
    def size(self) -> Size:
        facts = self.plan.describe()
        return Size(facts["flops"], facts["storage"])

    def at(self, theta: Floats) -> "Latent":
        """With the loadings that are among all hyperparameters, `theta`."""
        if not self.incidence.loadings:
            return self
        return replace(self, plan=self.plan.reweighted(self.incidence.values(theta)))

    def memory(self, factors: int, points: int, hyperparameters: int) -> float:
        """Bytes for some factors with their selected inverses, and for the points that are kept."""
        vectors = points * (hyperparameters + 8) + 60
        return 8.0 * (
            2 * factors * self.size.entries + vectors * max(self.variables, len(self.offsets))
        )

    def outputs(self, x: Floats) -> Floats:
        rows = self.design.predict(x, len(self.offsets)) + self.offsets
        return np.concatenate([rows, self.design.expand(x)])


def cheapest(
    problem: Problem, fields: Sequence[Field], lead: Split | None, split: str | None
) -> Latent:
    """For a leading product that is left sparse. Its factor fills in block by block, much as if
    it were built in, so ordering whole blocks is often better than ordering single variables."""
    spines = [None, lead] if lead is not None and lead.fills_in else [None]
    candidates = (assemble(problem, fields, spine, split) for spine in spines)
    return min(candidates, key=lambda latent: latent.size.cost)


def assemble(
    problem: Problem, fields: Sequence[Field], spine: Split | None, split: str | None
) -> Latent:
    """Join the fields and the fixed effects. The blocks of `spine` lead the ordering."""
    predictors, fixed, incidence = problem.predictors, problem.fixed, problem.incidence
    starts = np.cumsum([0, *(field.size for field in fields)]).tolist()
    first_effects = np.cumsum([0, *(len(field.variable_of) for field in fields)]).tolist()
    size = starts[-1] + fixed.size
    placed = list(zip(fields, starts, first_effects, strict=False))

    effects = first_effects[-1]
    rows = stacked([incidence.matrix, sparse.csr_array((fixed.size, effects))], effects)
    variable_of = [np.where(f.variable_of < 0, -1, f.variable_of + start) for f, start, _ in placed]
    projections = [
        (basis, first + start, members + first_effect)
        for field, start, first_effect in placed
        for basis, first, members in field.projections
    ]
    covariates, offsets = fixed.design(predictors.covariates, predictors.offsets)
    design = _core.Design(
        size, rows, _joined(variable_of), projections, covariates, predictors.observed
    )

    penalties = [embedded(R, start, size) for field, start, _ in placed for R in field.penalties]
    penalties.append(embedded(sparse.csr_array(fixed.precision), starts[-1], size))
    constraints = stacked([field.constraints for field in fields], size, starts[:-1])
    # A fixed effect has a vague prior, and an unconstrained field can mimic it.
    pins = _joined([*(f.pins + start for f, start, _ in placed), np.arange(starts[-1], size)])
    if not problem.responses.concave:
        pins = np.union1d(pins, closely_tied(constraints))
    plan = _core.EnginePlan(design, penalties, constraints, pins, *nodes(fields, fixed.size, spine))
    densities, kriged = [field.density for field in fields], constraints.shape[0]
    return Latent(
        plan, densities, incidence, offsets, size, kriged, len(pins), split, fields, spine
    )


def closely_tied(constraints: Sparse) -> Integers:
    """The variables of the shortest constraints.

    Under negative weights, a sum over a few variables can be all that makes H definite. Its one
    pin is then too weak a stand-in while H is factorised, so each of its variables gets one.
    """
    lengths = np.diff(constraints.indptr)
    order = np.argsort(lengths, kind="stable")
    short = (lengths[order] <= _SHORT) & (np.cumsum(lengths[order]) <= _MOST_TIED)
    return constraints[order[short]].indices


def _joined(parts: Sequence[Integers]) -> Integers:
    return np.concatenate([NONE, *parts])
