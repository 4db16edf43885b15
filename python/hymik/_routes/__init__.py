"""From a problem to a posterior: by Laplace approximation, by MCMC, or in pieces."""
