"""The likelihoods. A new one is a file here and a line in the table."""

from hymik._model.families.base import Family, Likelihood
from hymik._model.families.beta_binomial import BetaBinomial
from hymik._model.families.binomial import Binomial
from hymik._model.families.gaussian import Gaussian
from hymik._model.families.hurdle import HurdleNegativeBinomial, HurdlePoisson
from hymik._model.families.intervals import Intervals
from hymik._model.families.known_variance import KnownVariance
from hymik._model.families.negative_binomial import NegativeBinomial
from hymik._model.families.poisson import Poisson
from hymik._model.families.zero_inflated import ZeroInflatedNegativeBinomial, ZeroInflatedPoisson

FAMILIES: dict[str, type[Family]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "binomial": Binomial,
    "gaussian": Gaussian,
    "zero_inflated_poisson": ZeroInflatedPoisson,
    "zero_inflated_negative_binomial": ZeroInflatedNegativeBinomial,
    "hurdle_poisson": HurdlePoisson,
    "hurdle_negative_binomial": HurdleNegativeBinomial,
    "beta_binomial": BetaBinomial,
}

__all__ = ["FAMILIES", "Family", "Intervals", "KnownVariance", "Likelihood"]
