"""The exact posterior mean at fixed hyperparameters, by importance sampling."""

import numpy as np
from scipy.special import softmax


def sampled_mean(model, draws=100_000, degrees_of_freedom=20, seed=0):
    """The mean of the latent vector, and the effective sample size.

    The proposal is a multivariate t in antithetic pairs. It is centred on the mode, so the answer
    owes nothing to the mean correction.
    """
    rng, laplace = np.random.default_rng(seed), model.laplace()
    dimension = len(laplace.mode)
    z = rng.normal(size=(draws // 2, dimension))
    z /= np.sqrt(rng.chisquare(degrees_of_freedom, (len(z), 1)) / degrees_of_freedom)
    z = np.vstack([z, -z])
    radius = np.log1p((z**2).sum(axis=1) / degrees_of_freedom)
    log_proposal = -(degrees_of_freedom + dimension) / 2 * radius
    x = laplace.mode + z @ laplace.covariance_root.T
    weights = softmax(model.log_joint(x, model.hyperparameters()) - log_proposal)
    return weights @ x, 1 / (weights @ weights)
