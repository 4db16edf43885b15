"""A random term: effects on a grid of levels, with the precision τ Q_1 ⊗ Q_2 ⊗ …"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product as combinations

import numpy as np
import pandas as pd

from hymik._base import limits
from hymik._base.errors import InputError
from hymik._base.memory import require_memory
from hymik._base.sparse import product, shifted, stacked
from hymik._base.typing import Floats, Integers, Sparse
from hymik._model.formula import Written
from hymik._model.parameters import LOADING, Hyperparameter, precision
from hymik._model.places import Places, Reading
from hymik._model.structures import Factor
from hymik._model.structures.base import LOG_2PI
from hymik._model.structures.constant import Constant
from hymik._model.structures.iid import Iid
from hymik.priors import Normal

SMALLER = "Use fewer levels, or drop one of its factors."


@dataclass(frozen=True, eq=False)
class Axis:
    reading: Reading
    labels: pd.Index
    period: int | None = None  # if the steps are wrapped around a cycle

    @property
    def role(self) -> str:
        """ "area" or "time" for the model's own, "season" for a cycle of times, or else ""."""
        rule = self.reading.rule
        if self.period:
            return "season" * (rule == "time")
        return rule * (rule in ("area", "time"))

    @property
    def key(self) -> tuple[Reading, int | None]:
        """Equal for axes that have the same levels."""
        return self.reading, self.period

    def level_of(self, places: Places) -> Integers:
        steps = places.along(self.reading)
        return steps % self.period if self.period else steps


class Density(ABC):
    """A Gaussian prior with the precision Σ_j c_j(θ) R_j. θ is on the internal scale."""

    hyperparameters: tuple[Hyperparameter, ...]

    @abstractmethod
    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        """c(θ), and its derivatives (penalties, hyperparameters)."""

    @abstractmethod
    def stiffness(self, theta: Floats) -> Floats:
        """(penalties, hyperparameters, hyperparameters); see `Factor.stiffness`."""

    @abstractmethod
    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        """The log density at zero, on the constrained space, and its gradient."""


class Term(Density):
    """θ holds log τ, each factor's own in the order written, and then any loadings.

    `axes` and `factors` are in the order of the effects, in which the last runs fastest: time
    first and areas last, however the term was written.
    """

    def __init__(
        self,
        written: Written,
        axes: Sequence[Axis],
        factors: Sequence[Factor],
        shared: Axis | None,
        jitter: float,
        scale: bool,
    ) -> None:
        """The arguments are in the order written, with `by` last."""
        self.written, self.name, self.shared = written, written.name, shared
        ranks = {"time": 0, "area": 2, "graph": 2}
        self.order = sorted(range(len(axes)), key=lambda i: ranks.get(axes[i].reading.rule, 1))
        self.axes, self.factors = [axes[i] for i in self.order], [factors[i] for i in self.order]
        self.copies = None if written.by is None else self.order.index(len(axes) - 1)
        self.shape = tuple(factor.size for factor in self.factors)
        self.widths = tuple(factor.width for factor in self.factors)
        self.effects, self.variables = math.prod(self.shape), math.prod(self.widths)
        self._check_size()
        self._name_hyperparameters(axes, factors)

        # A polynomial of each of these degrees is conditioned on, in each copy.
        proper = not any(factor.intrinsic for factor in factors)
        sloped = written.calls[0].options.get("trend") is False
        self.conditions = [0] * (written.centre and proper)
        self.conditions += [1] * (sloped and factors[0].constraints < 2)
        self.constant = all(isinstance(factor, Constant) for factor in factors)
        self.scaled = self.constant and scale
        plain = len(written.calls) > 1 and all(isinstance(factor, Iid) for factor in factors)
        self.jitter = jitter if self.constant and (plain or not proper) else 0.0
        # Flat directions that were left to the fixed effects or to other terms; see flats.py.
        self.removed = stacked([], self.variables)

    def _check_size(self) -> None:
        if self.variables > 2 * self.effects:
            raise InputError("it has two BYM factors. Make one of them icar() or leroux().")
        limits.check("it", self.effects, "effects", limits.EFFECTS, SMALLER)
        entries = math.prod(float(sum(R.nnz for R in f.penalties)) for f in self.factors)
        require_memory(60 * entries, "its prior alone", SMALLER)

    def _name_hyperparameters(self, axes: Sequence[Axis], factors: Sequence[Factor]) -> None:
        stems = [each.name for factor in factors for each in factor.hyperparameters]
        found, runs = [precision(f"tau_{self.name}")], []
        for axis, factor in zip(axes, factors, strict=True):
            runs.append(len(found) + np.arange(len(factor.hyperparameters)))
            for each in factor.hyperparameters:
                twice = f"[{axis.reading.column}]" * (stems.count(each.name) > 1)
                found.append(replace(each, name=each.name.format(self.name) + twice))
        self.loadings = slice(len(found), None)
        for level in [] if self.shared is None else self.shared.labels[1:].astype(str):
            found.append(Hyperparameter(f"loading_{self.name}[{level}]", LOADING, Normal(1, 1)))
        self.hyperparameters = tuple(found)
        # Each factor's own θ is its map times the term's.
        maps = np.eye(len(found))
        maps[1:, 0] = [-float(each.kind == "precision") for each in found[1:]]
        self.maps = [maps[runs[i]] for i in self.order]
        self._varying = [(f, m) for f, m in zip(self.factors, self.maps, strict=True) if len(m)]

    @property
    def roles(self) -> tuple[str, ...]:
        """Its axes' roles, if it adds to the predictor as it is."""
        return () if self.written.weights else tuple(axis.role for axis in self.axes)

    @property
    def signed(self) -> bool:
        return any(factor.signed for factor in self.factors)

    def effect_of(self, places: Places) -> Integers:
        return np.ravel_multi_index([axis.level_of(places) for axis in self.axes], self.shape)

    def weight_of(self, places: Places) -> Floats:
        """What each row multiplies its effect by, apart from any loading."""
        weights = [places.numbers[name] for name in self.written.weights]
        return reduce(np.multiply, weights, np.ones(len(places)))

    @cached_property
    def variable_of(self) -> Integers:
        grid = np.arange(self.variables).reshape(self.widths)
        return grid[tuple(map(slice, self.shape))].ravel()

    @cached_property
    def penalties(self) -> list[Sparse]:
        return self.penalties_from([factor.penalties for factor in self.factors])

    def penalties_from(self, of_factors: Sequence[Sequence[Sparse]]) -> list[Sparse]:
        return [shifted(product(each), self.jitter) for each in combinations(*of_factors)]

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        return self._expanded(theta, False)[:2]

    def stiffness(self, theta: Floats) -> Floats:
        return self._expanded(theta, True)[2]

    def _expanded(self, theta: Floats, second: bool) -> tuple[Floats, Floats, Floats]:
        """The product rule, factor by factor."""
        count, values = len(theta), np.exp(theta[:1])
        slopes, stiffness = np.zeros((1, count)), np.zeros((1, count, count))
        slopes[0, 0] = stiffness[0, 0, 0] = values[0]
        for factor, own in self._varying:
            c, d = factor.coefficients(own @ theta)
            d = d @ own
            if second:
                mixed = slopes[:, None, :, None] * d[None, :, None, :]
                stiffness = stiffness[:, None] * c[:, None, None] + mixed + mixed.swapaxes(2, 3)
                stiffness += np.multiply.outer(values, own.T @ factor.stiffness(own @ theta) @ own)
                stiffness = stiffness.reshape(-1, count, count)
            slopes = (slopes[:, None] * c[:, None] + values[:, None, None] * d).reshape(-1, count)
            values = np.outer(values, c).ravel()
        return values, slopes, stiffness

    @property
    def copy_count(self) -> int:
        return 1 if self.copies is None else self.shape[self.copies]

    @property
    def flat(self) -> int:
        """How many directions have a flat prior, or with jitter only its prior."""
        visible = [f.rank if f.width == f.size else f.size for f in self.factors]
        inside = [rank + len(f.free) for rank, f in zip(visible, self.factors, strict=True)]
        return math.prod(inside) - math.prod(visible) - self.removed.shape[0]

    @cached_property
    def _core_rank(self) -> int:
        return math.prod(factor.rank for factor in self.factors)

    @property
    def rank(self) -> int:
        rank = self._core_rank - self.copy_count * len(self.conditions)
        return rank + self.flat if self.jitter else rank

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        gradient = np.zeros(len(theta))
        gradient[0] = rank = self.rank
        value = rank * (theta[0] - LOG_2PI) + self._constant_logdet
        for factor, own in self._varying:
            share, slope = self._logdet(factor, own @ theta)
            value, gradient = value + share, gradient + slope @ own
        return value / 2, gradient / 2

    def _logdet(self, factor: Factor, theta: Floats) -> tuple[float, Floats]:
        """The factor's share. The level is even and the slope odd, so they have no cross term."""
        repeats, (value, slope) = self._core_rank // factor.rank, factor.logdet(theta)
        value, slope = repeats * value, repeats * slope
        for degree in self.conditions:
            more, steeper = factor.log_variance(theta, degree)
            value, slope = value + self.copy_count * more, slope + self.copy_count * steeper
        return value, slope

    @cached_property
    def _constant_logdet(self) -> float:
        factors = [factor for factor in self.factors if isinstance(factor, Constant)]
        if not self.jitter:
            return sum(self._logdet(factor, np.zeros(0))[0] for factor in factors)
        spectra = [factor.structure.eigenvalues() for factor in factors[:-1]]
        scales = reduce(np.multiply.outer, spectra, np.ones(1)).ravel()
        value = factors[-1].structure.shifted_logdet(scales, self.jitter)
        # Only a single factor, or a product of identities, has both jitter and conditions.
        for degree in self.conditions:
            value += self.copy_count * factors[0].shifted_log_variance(degree, self.jitter)
        return value + self.flat * math.log(self.jitter)
