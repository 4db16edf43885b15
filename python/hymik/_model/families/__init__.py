"""The likelihoods. A new one is a file here and a line in the table."""

from hymik._model.families.base import Family, Likelihood
from hymik._model.families.binomial import Binomial
from hymik._model.families.gaussian import Gaussian
from hymik._model.families.negative_binomial import NegativeBinomial
from hymik._model.families.poisson import Poisson

FAMILIES: dict[str, type[Family]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "binomial": Binomial,
    "gaussian": Gaussian,
}

__all__ = ["FAMILIES", "Family", "Likelihood"]
