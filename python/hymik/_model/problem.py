"""A model with its labels taken off: what the methods and the inference work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hymik._base.typing import Floats, Integers
from hymik._model.families import Family, Likelihood
from hymik._model.parameters import Hyperparameter
from hymik._model.predictors import Predictors
from hymik._model.terms import FixedEffects, Interaction, Setting, Term


@dataclass(frozen=True)
class Problem:
    setting: Setting
    terms: tuple[Term, ...]  # an interaction comes last
    fixed: FixedEffects
    predictors: Predictors
    likelihood: Likelihood
    hyperparameters: tuple[Hyperparameter, ...]  # the terms', in order, then the family's

    @property
    def interaction(self) -> Interaction | None:
        last = self.terms[-1]
        return last if isinstance(last, Interaction) else None

    @property
    def responses(self) -> Family:
        """The family of the data's informative rows, in their order and never pooled."""
        return self.likelihood.unpooled

    @cached_property
    def data_cells(self) -> tuple[Integers, Integers]:
        """The area and the time of each of the family's rows."""
        seen = slice(self.predictors.observed)
        per_row = self.likelihood.per_row
        return per_row(self.predictors.area[seen]), per_row(self.predictors.time[seen])

    @cached_property
    def firm(self) -> Floats:
        """(times, areas): one where the data bound the predictor on both sides, else zero."""
        area, time = self.data_cells
        cell = time * self.setting.areas + area
        size = self.setting.times * self.setting.areas
        below, above = (np.bincount(cell, side, size) for side in self.likelihood.family.bounds())
        return np.sign(below * above).reshape(self.setting.times, self.setting.areas)
