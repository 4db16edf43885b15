"""What a likelihood is, as a function of the predictors η."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from hymik._base.typing import Booleans, Floats, Integers
from hymik._model.parameters import Hyperparameter

T = TypeVar("T", bound=np.generic)


def totals(groups: Integers, values: Floats, size: int) -> Floats:
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


class Sensitivity(NamedTuple):
    """Derivatives of each row's terms with respect to one of the family's hyperparameters."""

    value: Floats
    slope: Floats
    weight: Floats


def score_energies(changes: list[Sensitivity]) -> Floats:
    """Twice the sum of the rows' squared scores, which needs no weight to be positive."""
    scores = np.array([change.value for change in changes])
    return 2 * scores @ scores.T


class Family(ABC):
    """The log likelihood ℓ of some rows, with one predictor each. Its defaults suit counts.

    `theta` holds the family's own hyperparameters, on their internal scale.
    """

    words: ClassVar[str]  # what a methods section calls it
    link_name: ClassVar[Literal["log", "logit", "identity"]] = "log"
    hyperparameters: ClassVar[tuple[Hyperparameter, ...]] = ()
    concave: ClassVar[bool] = True  # whether ℓ is, so that no weight is negative
    proportional: ClassVar[bool] = True  # whether the mean response is the risk times the exposure
    scaled: ClassVar[bool] = True  # whether it is that times a factor which θ alone sets
    quadratic: ClassVar[bool] = False  # whether ℓ is, so that one Newton step finds the mode
    logistic: ClassVar[bool] = False  # whether ℓ′ is a logistic curve in η, or an exponential
    counts: ClassVar[bool] = True  # whether the response is a whole number, and never negative
    denominator: ClassVar[str | None] = "exposure"  # the keyword whose column `exposure` holds

    def __init__(self, response: Floats, exposure: Floats) -> None:
        self.response, self.exposure = response, exposure

    @property
    def columns(self) -> tuple[Floats, ...]:
        """All that tells its rows apart."""
        return self.response, self.exposure

    def take(self, rows: Integers) -> "Family":
        return type(self)(self.response[rows], self.exposure[rows])

    @cached_property
    def unit(self) -> float:
        """The natural scale of η."""
        return 1.0

    @abstractmethod
    def value(self, eta: Floats, theta: Floats) -> float:
        """ℓ, with every constant."""

    @abstractmethod
    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """The slopes ℓ′ and the weights −ℓ″."""

    def safe_weights(self, eta: Floats, theta: Floats) -> Floats:
        """A curvature for a step far from the mode, which is never negative."""
        return self.derivatives(eta, theta)[1]

    @abstractmethod
    def third(self, eta: Floats, theta: Floats) -> Floats:
        """ℓ‴."""

    @abstractmethod
    def log_density(self, eta: Floats, theta: Floats) -> Floats:
        """Each row's share of ℓ, for η of shape (..., rows). Ask it of unpooled rows only."""

    @abstractmethod
    def cdf(self, eta: Floats, theta: Floats, at: Floats | None = None) -> Floats:
        """P(Y ≤ `at`), by default at the response, for η of shape (..., rows)."""

    @abstractmethod
    def draw(self, eta: Floats, theta: Floats, rng: np.random.Generator) -> NDArray[Any]:
        """New responses, for η of shape (..., rows)."""

    @staticmethod
    def link(risk: Floats) -> Floats:
        return np.log(risk)

    @staticmethod
    def inverse_link(eta: Floats) -> Floats:
        """The risk."""
        return np.exp(eta)

    @classmethod
    def expected(cls, eta: Floats, exposure: Floats, theta: Floats) -> Floats:
        """The mean response, for η of shape (..., rows). It is zero without exposure."""
        return cls.inverse_link(np.where(exposure > 0, eta, 0)) * exposure

    @staticmethod
    def risk_moments(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The risk's mean and variance for a normal η."""
        centres = np.exp(means + variances / 2)
        return centres, centres**2 * np.expm1(variances)

    def sensitivities(self, eta: Floats, theta: Floats) -> list[Sensitivity]:
        return []

    def energies(self, eta: Floats, theta: Floats, changes: list[Sensitivity]) -> Floats:
        """Twice an estimate of the information about θ while η is held still."""
        weights = np.maximum(self.derivatives(eta, theta)[1], 1e-300)
        return np.diag([np.sum(change.slope**2 / weights) for change in changes])

    def pooled(self, groups: Integers, size: int) -> Self | None:
        """The same likelihood with one row for each group, if rows can be summed."""
        return None

    def guess(self, eta: Floats) -> Floats:
        """A starting θ, given rough predictors."""
        return np.zeros(0)

    def bounds(self) -> tuple[Booleans, Booleans]:
        """Whether each row's likelihood falls to zero as η goes down, and as η goes up."""
        return self.response > 0, np.ones(len(self.response), dtype=bool)

    def rough_effects(self, eta: Floats, groups: Integers, size: int) -> tuple[Floats, Floats]:
        """What each group would add to η to fit its rows, and the variance of that estimate."""
        seen = np.bincount(groups, self.response, size) + 0.5
        expected = np.bincount(groups, self.exposure * np.exp(eta), size) + 0.5
        return np.log(seen / expected), np.where(expected > 0.5, 1 / np.maximum(seen, expected), 0)

    def rough_level(self) -> float:
        """A predictor that fits all rows at once."""
        return float(np.log((self.response.sum() + 0.5) / self.exposure.sum()))


class Likelihood:
    """A family's rows, gathered onto the distinct predictors that they share."""

    def __init__(self, family: Family, predictor_of: Integers, size: int) -> None:
        self.size = size
        self._gather: Integers | None = None
        self.family = self.unpooled = family
        self.predictor_of = predictor_of  # for each row of `unpooled`
        if not np.array_equal(predictor_of, np.arange(size)):
            pooled = family.pooled(predictor_of, size)
            self.family = pooled or family
            self._gather = None if pooled else predictor_of

    @property
    def one_to_one(self) -> bool:
        """Whether `family` has one row for each predictor, in their order."""
        return self._gather is None

    def per_row(self, values: NDArray[T]) -> NDArray[T]:
        """One value for each predictor, repeated for each of the family's rows."""
        return values if self._gather is None else values[self._gather]

    def total(self, values: Floats) -> Floats:
        return values if self._gather is None else totals(self._gather, values, self.size)

    def value(self, eta: Floats, theta: Floats) -> float:
        return self.family.value(self.per_row(eta), theta)

    def log_densities(self, eta: Floats, theta: Floats) -> Floats:
        """ℓ of each predictor up to a constant, for `eta` (nodes, predictors)."""
        rows = self.family.log_density(self.per_row(eta.T).T, theta)
        return rows if self.one_to_one else np.array([self.total(each) for each in rows])

    def derivatives(self, eta: Floats, theta: Floats) -> tuple[Floats, Floats]:
        slopes, weights = self.family.derivatives(self.per_row(eta), theta)
        return self.total(slopes), self.total(weights)

    def safe_weights(self, eta: Floats, theta: Floats) -> Floats:
        return self.total(self.family.safe_weights(self.per_row(eta), theta))

    def third(self, eta: Floats, theta: Floats) -> Floats:
        return self.total(self.family.third(self.per_row(eta), theta))
