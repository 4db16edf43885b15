"""Priors for the hyperparameters and the fixed effects."""

from hymik.priors._beta import Beta
from hymik.priors._fixed import Fixed
from hymik.priors._flat_sd import FlatSD
from hymik.priors._gamma import Gamma
from hymik.priors._logit_normal import LogitNormal
from hymik.priors._normal import Normal
from hymik.priors._pc_phi import PCPhi
from hymik.priors._pc_precision import PCPrecision
from hymik.priors._pc_size import PCSize

__all__ = [
    "Beta",
    "Fixed",
    "FlatSD",
    "Gamma",
    "LogitNormal",
    "Normal",
    "PCPhi",
    "PCPrecision",
    "PCSize",
]
