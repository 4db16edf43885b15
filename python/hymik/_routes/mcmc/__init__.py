"""The exact posterior, by nutpie's No-U-Turn sampler."""

from hymik._routes.mcmc.result import SampledFit
from hymik._routes.mcmc.sampling import run

__all__ = ["SampledFit", "run"]
