"""Ways to impose the constraints. A new one is a file here and a line in the table."""

from collections.abc import Callable

from hymik._methods import hybrid
from hymik._methods.latent import Latent, Request
from hymik._methods.split import SPLITS
from hymik._problem import Problem

METHODS: dict[str, Callable[[Problem, Request], Latent]] = {"hymik": hybrid.build}

__all__ = ["METHODS", "SPLITS", "Latent", "Request"]
