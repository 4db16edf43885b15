"""The exact posterior, by Markov chains in the coordinates that the Laplace approximation gives."""

from hymik._routes.mcmc.trace import Trace

__all__ = ["Trace"]
