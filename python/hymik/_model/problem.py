"""A model with its labels taken off: what the methods and the routes work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hymik._base.typing import Floats
from hymik._model.families import Family, Likelihood
from hymik._model.fixed import FixedEffects
from hymik._model.incidence import Incidence
from hymik._model.parameters import Hyperparameter
from hymik._model.places import Places
from hymik._model.predictors import Predictors
from hymik._model.term import Term


@dataclass(frozen=True)
class Problem:
    terms: tuple[Term, ...]
    fixed: FixedEffects
    predictors: Predictors
    likelihood: Likelihood
    hyperparameters: tuple[Hyperparameter, ...]  # the terms', in order, then the family's

    @property
    def responses(self) -> Family:
        """The family of the data's informative rows, in their order and never pooled."""
        return self.likelihood.unpooled

    @property
    def dimension(self) -> int:
        """How many hyperparameters are free."""
        return sum(each.held is None for each in self.hyperparameters)

    @cached_property
    def incidence(self) -> Incidence:
        return Incidence(self.terms, self.predictors)

    @cached_property
    def observed(self) -> Places:
        """Those of the predictors that have data."""
        return self.predictors.places.take(slice(self.predictors.observed))

    @cached_property
    def runs(self) -> list[slice]:
        """Where each term's hyperparameters lie among all, and then the family's."""
        sizes = [len(term.hyperparameters) for term in self.terms]
        sizes.append(len(self.responses.hyperparameters))
        ends = np.cumsum(sizes).tolist()
        return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]

    def with_held(self, free: Floats) -> Floats:
        """Every hyperparameter's θ, for the free ones' (..., free)."""
        held = [each.held for each in self.hyperparameters]
        thetas = np.tile([0.0 if value is None else value for value in held], (*free.shape[:-1], 1))
        thetas[..., np.array([value is None for value in held], dtype=bool)] = free
        return thetas

    def firm(self, term: Term) -> Floats:
        """On the grid of its variables: one where the data bound it on both sides, else zero."""
        variable = term.variable_of[term.effect_of(self.observed)]
        counts = term.weight_of(self.observed) != 0
        below, above = (
            np.bincount(variable, counts * self.likelihood.total(1.0 * side), term.variables)
            for side in self.likelihood.family.bounds()
        )
        return np.sign(below * above).reshape(term.widths)
