"""What a family of counts gives, so that its zeros can be inflated or cut off."""

from abc import abstractmethod

import numpy as np

from hymik._base.typing import Floats
from hymik._model.families.base import Family


class Counts(Family):
    """The events of a Poisson process, whose rate may be random. The mean is exposure · exp(η)."""

    @staticmethod
    @abstractmethod
    def log_zero(mean: Floats, theta: Floats) -> Floats:
        """log P(Y = 0)."""

    @staticmethod
    @abstractmethod
    def survival(at: Floats, mean: Floats, theta: Floats) -> Floats:
        """P(Y > `at`), with all its digits when the mean is tiny."""

    @staticmethod
    @abstractmethod
    def remaining(mean: Floats, wait: Floats, theta: Floats, rng: np.random.Generator) -> Floats:
        """A Poisson mean for events after the first, which came at −log P(none yet) = `wait`."""
