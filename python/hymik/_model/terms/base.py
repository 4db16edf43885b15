"""What a random term is: effects, the variables behind them, and a Gaussian prior on those."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.sparse import canonical
from hymik._base.typing import Floats, Integers, Sparse
from hymik._matrices import Icar, RandomWalk
from hymik._matrices.random_walk import polynomials
from hymik._model.parameters import Hyperparameter, precision

LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class Setting:
    """The map, the time grid and the options that the terms share."""

    adjacency: Sparse
    times: int
    order: int  # of the random walk
    scale: bool
    jitter: float
    has_trend: bool  # whether the fixed effects hold a linear trend

    @property
    def areas(self) -> int:
        return self.adjacency.shape[0]

    @cached_property
    def walk(self) -> RandomWalk:
        self.require_times(self.order + 1, f"A random walk of order {self.order}")
        return RandomWalk(self.times, self.order, self.scale)

    @cached_property
    def icar(self) -> Icar:
        return Icar(self.adjacency, self.scale)

    def temporal_rows(self, what: str) -> Floats:
        """α's constraints: it sums to zero, and has no slope if the fixed effects hold one."""
        self.require_times(2 + self.has_trend, what + " beside a linear trend" * self.has_trend)
        return polynomials(self.times, 1 + self.has_trend)

    def spatial_rows(self, what: str) -> Floats:
        """A proper γ's one constraint: it sums to zero over the whole map."""
        if self.areas < 2:
            raise InputError(f"{what} needs at least 2 areas. Check the graph.")
        return polynomials(self.areas, 1)

    def require_times(self, least: int, what: str) -> None:
        if self.times < least:
            simpler = ", or choose temporal='rw1' without a trend" if self.times > 1 else ""
            raise InputError(
                f"{what} needs at least {least} times, but the data have {self.times}. "
                f"Check the time column, or add times{simpler}."
            )


class Projection(NamedTuple):
    """Blocks of effects that are `basis` times a run of variables."""

    basis: Floats  # (effects in a block, variables in a block)
    first: Integers  # (blocks) each block's first variable
    effects: Integers  # (blocks, effects in a block)


@dataclass(frozen=True)
class Field:
    """A term as the engine sees it: variables with the precision Σ_j c_j(θ) R_j, and Cx = 0."""

    term: "Term"  # gives c(θ) and the normalising constant
    penalties: list[Sparse]  # R_j, each positive semidefinite
    constraints: Sparse  # C, with full row rank
    pins: Integers  # variables to hold while factorising; see cpp/include/hymik/kriging.hpp
    variable_of: Integers  # (effects) each effect's variable, or -1 if it is projected
    projections: list[Projection] = field(default_factory=list)
    # For "area" or "time", the one that each variable belongs to.
    sites: dict[str, Integers] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.constraints.shape[1]


class Term(ABC):
    """A random term. `theta` holds its own hyperparameters, on their internal scale."""

    name: str
    effects: int
    hyperparameters: tuple[Hyperparameter, ...]

    @abstractmethod
    def effect_of(self, area: Integers, time: Integers) -> Integers:
        """The effect that each cell takes."""

    @abstractmethod
    def field(self, firm: Floats) -> Field:
        """The term with all its constraints left to kriging.

        `firm` (times, areas) is positive in the cells whose data bound the predictor on both sides.
        """

    @abstractmethod
    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        """c(θ), all positive, and its derivatives (penalties, hyperparameters)."""

    @abstractmethod
    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        """The prior's log density at zero, on the constrained space, and its gradient."""

    @abstractmethod
    def guess(self, effects: Floats, noise: Floats) -> Floats:
        """A starting θ, from rough effects and the variances of their errors."""

    def proper_field(self) -> Field:
        """The field, with any direction that has a flat prior held at zero. It assumes no data."""
        return self.field(np.zeros((0, 0)))

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """The effects, drawn from the constrained prior."""
        field, (coefficients, _) = self.proper_field(), self.coefficients(theta)
        precision = sum(c * R for c, R in zip(coefficients, field.penalties, strict=True))
        prior = _core.Gaussian(canonical(precision), field.constraints, field.pins, 1)
        return prior.sample(rng.standard_normal((prior.noise_size(), 1)), 1)[field.variable_of, 0]


class ScaledTerm(Term):
    """A term with the precision τR, where R has the given rank and log|R|₊ once constrained."""

    def __init__(self, name: str, penalty: Sparse, rank: int, logdet: float) -> None:
        self.name = name
        self.effects = penalty.shape[0]
        self.hyperparameters = (precision(f"tau_{name}"),)
        self.penalty, self.rank, self.logdet = penalty, rank, logdet

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        tau = np.exp(theta)
        return tau, tau[:, None]

    def log_normaliser(self, theta: Floats) -> tuple[float, Floats]:
        return (self.rank * (theta[0] - LOG_2PI) + self.logdet) / 2, np.array([self.rank / 2])

    def guess(self, effects: Floats, noise: Floats) -> Floats:
        return np.array([rough_log_precision(self.penalty, self.rank, effects, noise)])


def rough_log_precision(penalty: Sparse, rank: int, effects: Floats, noise: Floats) -> float:
    """log τ for a precision τR, from rough effects and the variances of their errors."""
    # Errors add to the roughness. What is left may be too little to measure, hence the floor.
    from_noise = penalty.diagonal() @ noise
    roughness = effects @ (penalty @ effects) - from_noise
    return float(np.log(rank / max(roughness, from_noise * (0.02 + rank**-0.5))))
