"""From the terms' fields to the engine's triple: penalties, a design and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hymik import _core
from hymik._base.sparse import embedded, stacked
from hymik._base.typing import Floats, Integers
from hymik._methods.split import Size
from hymik._model.problem import Problem
from hymik._model.terms import Field, Term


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

    design: _core.Design
    plan: _core.EnginePlan  # its penalties are the terms', in order, then the fixed effects'
    terms: Sequence[Term]
    offsets: Floats  # added to each row of the design
    variables: int
    constraints: int  # left to kriging
    pins: int
    split: str | None
    # What a sparse method was assembled from.
    fields: Sequence[Field] = ()
    spine: str | None = None

    @property
    def size(self) -> Size:
        facts = self.plan.describe()
        return Size(facts["flops"], facts["storage"])

    def memory(self, factors: int, points: int, hyperparameters: int) -> float:
        """Bytes for some factors with their selected inverses, and for the points that are kept."""
        vectors = points * (hyperparameters + 8) + 60
        return 8.0 * (
            2 * factors * self.size.entries + vectors * max(self.variables, len(self.offsets))
        )

    def outputs(self, x: Floats) -> Floats:
        rows = self.design.predict(x, len(self.offsets)) + self.offsets
        return np.concatenate([rows, self.design.expand(x)])


def assemble(
    problem: Problem, fields: Sequence[Field], spine: str | None, split: str | None
) -> Latent:
    """Join the fields and the fixed effects.

    If the precision is dense within each "area" or each "time", `spine` names which.
    """
    predictors, fixed = problem.predictors, problem.fixed
    starts = np.cumsum([0, *(field.size for field in fields)]).tolist()
    first_effects = np.cumsum([0, *(len(field.variable_of) for field in fields)]).tolist()
    size = starts[-1] + fixed.size
    placed = list(zip(fields, starts, first_effects, strict=False))

    row_effects = np.full((len(predictors.area) + fixed.size, len(fields)), -1, dtype=np.int32)
    for column, (field, _, first_effect) in enumerate(placed):
        effects = field.term.effect_of(predictors.area, predictors.time)
        row_effects[: len(effects), column] = first_effect + effects
    variable_of = [np.where(f.variable_of < 0, -1, f.variable_of + start) for f, start, _ in placed]
    projections = [
        (basis, first + start, effects + first_effect)
        for field, start, first_effect in placed
        for basis, first, effects in field.projections
    ]
    covariates, offsets = fixed.design(predictors.covariates)
    design = _core.Design(
        size, row_effects, np.concatenate(variable_of), projections, covariates, predictors.observed
    )

    penalties = [embedded(R, start, size) for field, start, _ in placed for R in field.penalties]
    penalties.append(embedded(sparse.csr_array(fixed.precision), starts[-1], size))
    constraints = stacked([field.constraints for field in fields], size, starts[:-1])
    # A fixed effect has a vague prior, and an unconstrained field can mimic it.
    pins = np.concatenate(
        [*(f.pins + start for f, start, _ in placed), np.arange(starts[-1], size)]
    )
    plan = _core.EnginePlan(design, penalties, constraints, pins, *_nodes(problem, fields, spine))
    terms = [field.term for field in fields]
    return Latent(
        design, plan, terms, offsets, size, constraints.shape[0], len(pins), split, fields, spine
    )


def _nodes(
    problem: Problem, fields: Sequence[Field], spine: str | None
) -> tuple[Integers, Integers]:
    """Each variable's node for the ordering, and the nodes that touch all others."""
    term, fixed = problem.interaction, problem.fixed.size
    if spine is None or term is None:
        single = sum(field.size for field in fields)
        return np.minimum(np.arange(single + fixed), single), np.array([single])
    # A main effect joins the interaction's blocks, unless it alone would link them to each other.
    along = term.space if spine == "area" else term.time
    apart = 0 if along.nullity else along.size
    first = last = along.size + apart
    nodes = []
    for field in fields:
        if spine in field.sites:
            nodes.append(field.sites[spine] + (0 if field is fields[-1] else apart))
        else:
            nodes.append(np.full(field.size, last))
            last += 1
    return np.concatenate([*nodes, np.full(fixed, last)]), np.arange(first, last + 1)
