"""The posterior of a latent Gaussian model, by nested Laplace approximation."""

from hymik._routes.laplace.posterior import INTEGRATIONS, Posterior, infer

__all__ = ["INTEGRATIONS", "Posterior", "infer"]
