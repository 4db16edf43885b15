"""The exact posterior, by nutpie's No-U-Turn sampler."""

from hymik._mcmc.result import SampledFit
from hymik._mcmc.sampling import run

__all__ = ["SampledFit", "run"]
