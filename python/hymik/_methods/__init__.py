"""Ways to impose the constraints. A new one is a file here and a line in the table."""

from collections.abc import Callable

from hymik._methods import hybrid
from hymik._methods.latent import Latent
from hymik._methods.split import SPLITS
from hymik._problem import Problem

# Each takes the problem and the split that the user asked for.
METHODS: dict[str, Callable[[Problem, str], Latent]] = {"hymik": hybrid.build}

__all__ = ["METHODS", "SPLITS", "Latent"]
