"""Ways to impose the constraints. A new one is a file here and a line in the table."""

from collections.abc import Callable

from hymik._methods import hybrid, joint, kriging, mixed, pseudoinverse
from hymik._methods.latent import Latent, Request
from hymik._methods.split import SPLITS
from hymik._model.problem import Problem

METHODS: dict[str, Callable[[Problem, Request], Latent]] = {
    "hymik": hybrid.build,
    "joint": joint.build,
    "kriging": kriging.build,
    "mixed": mixed.build,
    "pseudoinverse": pseudoinverse.build,
}

__all__ = ["METHODS", "SPLITS", "Latent", "Request"]
