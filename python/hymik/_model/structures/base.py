"""One factor of a term: a precision Σ_j c_j(θ) R_j over the levels of a column, and constraints."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from scipy import linalg

from hymik import _core
from hymik._base.sparse import canonical, identity, stacked
from hymik._base.typing import Booleans, Floats, Integers, Sparse
from hymik._matrices import Icar
from hymik._matrices.random_walk import polynomials
from hymik._model.parameters import Hyperparameter

LOG_2PI = math.log(2 * math.pi)
NONE = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Context:
    """What a factor is built from."""

    size: int
    options: Mapping[str, Any] = field(default_factory=dict)  # of its call
    scale: bool = True
    jitter: float = 0.0
    # Whether the constraints are to cover the whole null space, and not only the constants.
    complete: bool = False
    icar: Callable[[bool], Icar] | None = None  # on its graph, scaled or not
    matrix: Sparse = None  # the user's own


class Reduction(NamedTuple):
    """The factor's variables are `basis` times fewer ones, which meet the constraints."""

    basis: Sparse
    penalties: list[Sparse]
    # Each block's effects, their rows of the basis, and its first variable. Without blocks, the
    # effects are the first variables themselves.
    blocks: list[tuple[Integers, Floats, int]]


class Factor(ABC):
    """`theta` holds the factor's own hyperparameters on their internal scale, and not the term's τ.

    The effects are the first `size` of its `width` variables. The others are hidden.
    """

    words: ClassVar[str]
    # Its levels are any labels, steps in order, a graph's areas, or the rows of a matrix.
    levels: ClassVar[Literal["labels", "steps", "graph", "matrix"]]
    options: ClassVar[tuple[str, ...]] = ()  # that its call takes, beside those of every term
    least: ClassVar[int] = 1  # levels
    signed: ClassVar[bool] = False  # whether a coefficient can be negative
    centres_parts: ClassVar[bool] = False  # whether it sums to zero on each part of its graph
    # "{}" in a name stands for the term's. A precision among them is passed in relative to τ.
    hyperparameters: tuple[Hyperparameter, ...] = ()
    # Whether data can take the place of some pins; see `pinned`.
    leans_on_data = False

    def __init__(self, context: Context, penalties: list[Sparse]) -> None:
        self.size, self.width, self.penalties = context.size, penalties[0].shape[0], penalties
        self.rows = stacked([], self.width)  # the constraints, orthonormal
        self.free = np.zeros((0, self.width))  # the orthonormal directions with a flat prior
        # Variables on which `rows`, and then `free`, are independent.
        self.pivots: Integers = NONE
        self.pins: Integers = NONE  # to hold while it is factorised alone

    @property
    def constraints(self) -> int:
        return self.rows.shape[0]

    @property
    def rank(self) -> int:
        return self.width - self.constraints - len(self.free)

    @property
    def intrinsic(self) -> bool:
        return self.rank < self.width

    @cached_property
    def pattern(self) -> Sparse:
        """Which levels are linked."""
        return canonical(sum(abs(R) for R in self.penalties))

    @property
    def linked(self) -> bool:
        return self.pattern.nnz > self.size

    def coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        """c(θ), and its derivatives (penalties, hyperparameters)."""
        return np.ones(1), np.zeros((1, 0))

    def stiffness(self, theta: Floats) -> Floats:
        """(penalties, h, h): for Q = L'L, the coefficients of 4 L_j'L_k, a bound on Q_j Q⁻¹ Q_k."""
        values, slopes = self.coefficients(theta)
        return slopes[:, :, None] * (slopes / values[:, None])[:, None, :]

    @abstractmethod
    def logdet(self, theta: Floats) -> tuple[float, Floats]:
        """log|Q|₊ on the constrained space, and its gradient."""

    def log_variance(self, theta: Floats, degree: int) -> tuple[float, Floats]:
        """log c'Q⁺c for the unit polynomial c of degree 0 or 1, and its gradient.

        Conditioning on c'x = 0 adds it to the log determinant.
        """
        row = polynomials(self.size, degree + 1)[degree]
        solved = self.field(theta).solve(row[:, None], 1)[:, 0]
        forms = np.array([solved @ (R @ solved) for R in self.penalties])
        return math.log(row @ solved), -forms @ self.coefficients(theta)[1] / (row @ solved)

    def pinned(self, firm: Floats) -> Booleans:
        """Within a product, where to pin the directions that the constraints remove.

        `firm` (variables, the other factors' variables) is one where data bound an effect.
        """
        mask = np.zeros(firm.shape, dtype=bool)
        mask[self.pivots] = True
        return mask

    def constraint_words(self, column: str) -> str:
        parts = f" within each of {self.constraints:,} parts" * (self.constraints > 1)
        islands = " (islands aside)" * (self.rows.nnz < self.size)
        if np.count_nonzero(np.diff(self.pattern.indptr) > 1) > self.rows.nnz:
            islands = " (in the largest part only)"
        return f"sums to zero over {column}{parts}{islands}"

    def reduction(self) -> Reduction:
        """For a factor with constraints: a basis in which they hold."""
        raise NotImplementedError

    def guess(self, effects: Floats, noise: Floats) -> tuple[Floats, Sparse]:
        """A starting θ from rough effects (levels, series) and their errors' variances, and a
        stand-in for the effects' structure there."""
        return np.zeros(len(self.hyperparameters)), identity(self.size)

    def precision(self, theta: Floats) -> Sparse:
        values = self.coefficients(theta)[0]
        return canonical(sum(c * R for c, R in zip(values, self.penalties, strict=True)))

    def field(self, theta: Floats) -> _core.Gaussian:
        """The prior at τ = 1, with any flat direction held at zero."""
        rows = stacked([self.rows, canonical(self.free)], self.width)
        return _core.Gaussian(self.precision(theta), rows, self.pins, 1)

    def spectral(self, theta: Floats) -> tuple[Floats, Floats | None]:
        """The prior's precisions along independent directions, and those directions' effects
        (levels, directions). None stands for the identity."""
        rows = np.vstack([self.rows.toarray(), self.free])
        inside = linalg.null_space(rows) if len(rows) else np.eye(self.width)
        values, vectors = np.linalg.eigh(inside.T @ (self.precision(theta) @ inside))
        return values, (inside @ vectors)[: self.size]

    def draw(self, theta: Floats, scales: Floats, rng: np.random.Generator) -> Floats:
        """For each scale s, a row of effects with the precision sQ."""
        field = self.field(theta)
        noise = rng.standard_normal((field.noise_size(), len(scales)))
        return (field.sample(noise, 1)[: self.size] / np.sqrt(scales)).T


def rough_log_precision(penalty: Sparse, rank: int, effects: Floats, noise: Floats) -> float:
    """log τ for a precision τR, from rough effects and the variances of their errors."""
    # Errors add to the roughness. What is left may be too little to measure, hence the floor.
    from_noise = np.sum(penalty.diagonal() @ noise)
    roughness = np.sum(effects * (penalty @ effects)) - from_noise
    return float(np.log(rank / max(roughness, from_noise * (0.02 + rank**-0.5))))
