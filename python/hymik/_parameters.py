"""The model's parameters, and which prior each one gets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hymik import priors
from hymik._errors import InputError
from hymik._typing import Floats
from hymik.priors._base import Prior

_FIXED_EFFECT = "fixed effect"
_SLOPES = "slopes"


@dataclass(frozen=True)
class Hyperparameter:
    """A positive hyperparameter. Inference works on its logarithm, θ."""

    name: str
    kind: str
    prior: Prior

    def natural(self, theta: Floats) -> Floats:
        return np.exp(theta)

    def internal(self, value: float) -> float:
        if value <= 0:
            raise InputError(f"{self.name} cannot be fixed at {value!r}: give a positive value.")
        return math.log(value)

    @property
    def held(self) -> float | None:
        """θ, if the prior holds it fixed."""
        return self.internal(self.prior.value) if isinstance(self.prior, priors.Fixed) else None


def precision(name: str) -> Hyperparameter:
    return Hyperparameter(name, "precision", priors.PCPrecision())


def assign_priors(
    given: Mapping[str, Prior] | None, defaults: Sequence[Hyperparameter], fixed: Sequence[str]
) -> tuple[tuple[Hyperparameter, ...], tuple[priors.Normal, ...]]:
    """The hyperparameters with their priors, and a prior for each fixed effect.

    A covariate may share a hyperparameter's name; the prior's class then says which is meant.
    """
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError("priors must be a dict, such as {'tau_spatial': Gamma(1, 0.01)}.")
    kinds: dict[str, list[str]] = {name: [_FIXED_EFFECT] for name in (*fixed, _SLOPES)}
    for default in defaults:
        kinds.setdefault(default.name, []).append(default.kind)
    for name, prior in given.items():
        _check(name, prior, kinds)

    normals = {name: prior for name, prior in given.items() if isinstance(prior, priors.Normal)}
    hyperparameters = tuple(
        replace(default, prior=given[default.name])
        if default.name in given and default.name not in normals
        else default
        for default in defaults
    )
    for hyperparameter in hyperparameters:
        _ = hyperparameter.held
    intercept = normals.get(fixed[0], priors.Normal())
    slopes = (normals.get(name, normals.get(_SLOPES, priors.Normal())) for name in fixed[1:])
    return hyperparameters, (intercept, *slopes)


def _check(name: str, prior: object, kinds: Mapping[str, list[str]]) -> None:
    if name not in kinds:
        known = ", ".join(repr(known) for known in kinds)
        raise InputError(f"priors names {name!r}, which is not in this model. Use one of {known}.")
    if not isinstance(prior, Prior) or set(prior._suits).isdisjoint(kinds[name]):
        suitable = [
            label for label in priors.__all__ if set(getattr(priors, label)._suits) & {*kinds[name]}
        ]
        raise InputError(
            f"{prior!r} cannot be the prior of {name!r}, a {' or '.join(kinds[name])}. "
            f"Use {' or '.join(suitable)} from hymik.priors."
        )
