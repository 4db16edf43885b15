"""The likelihoods. A new one is a file here and a line in the table."""

from hymik._families.base import Family, Likelihood
from hymik._families.binomial import Binomial
from hymik._families.gaussian import Gaussian
from hymik._families.negative_binomial import NegativeBinomial
from hymik._families.poisson import Poisson

FAMILIES: dict[str, type[Family]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "binomial": Binomial,
    "gaussian": Gaussian,
}

__all__ = ["FAMILIES", "Family", "Likelihood"]
