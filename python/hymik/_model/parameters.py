"""The model's parameters, and which prior each one gets."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from hymik import priors
from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._matrices import Icar
from hymik.priors._base import Prior

SHORT_NAMES = ("phi", "lambda", "rho")
_FIXED_EFFECT = "fixed effect"
_SLOPES = "slopes"
LOADING = "loading"  # a factor of any sign, which is its own θ
# The range of each kind of hyperparameter that has an upper limit. The others, but for a
# loading, are positive.
_RANGES = {"proportion": (0, 1), "mixing proportion": (0, 1), "correlation": (-1, 1)}


@dataclass(frozen=True)
class Hyperparameter:
    """Inference works on θ: its logarithm, or the logit of its place within a bounded range."""

    name: str
    kind: str
    prior: Prior
    structure: Icar | None = None  # that a prior may depend on, until one is assigned

    def natural(self, theta: Floats) -> Floats:
        if self.kind == LOADING:
            return theta
        if self.kind not in _RANGES:
            return np.exp(theta)
        low, high = _RANGES[self.kind]
        return low + (high - low) * expit(theta)

    def internal(self, value: float) -> float:
        if self.kind == LOADING:
            return value
        low, high = _RANGES.get(self.kind, (0, math.inf))
        bounded = self.kind in _RANGES
        if not low < value < high:
            inside = f"a value strictly between {low} and {high}" if bounded else "a positive value"
            raise InputError(f"{self.name} cannot be fixed at {value!r}: give {inside}.")
        return math.log((value - low) / (high - value) if bounded else value)

    def under(self, prior: Prior) -> "Hyperparameter":
        """With this prior, ready to be evaluated."""
        ready = prior if self.structure is None else prior._on(self.structure)
        return Hyperparameter(self.name, self.kind, ready)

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
    given = {_in_full(name, kinds, defaults): prior for name, prior in given.items()}
    for name, prior in given.items():
        _check(name, prior, kinds)

    normals = {
        name: prior
        for name, prior in given.items()
        if isinstance(prior, priors.Normal) and _FIXED_EFFECT in kinds[name]
    }
    others = {name: prior for name, prior in given.items() if name not in normals}
    hyperparameters = tuple(each.under(others.get(each.name, each.prior)) for each in defaults)
    for hyperparameter in hyperparameters:
        _ = hyperparameter.held
    intercept = normals.get(fixed[0], priors.Normal())
    slopes = (normals.get(name, normals.get(_SLOPES, priors.Normal())) for name in fixed[1:])
    return hyperparameters, (intercept, *slopes)


def _in_full(name: str, known: Collection[str], defaults: Sequence[Hyperparameter]) -> str:
    """A keyword model's `phi`, `lambda` or `rho` also names a formula's only one."""
    if name in known or name not in SHORT_NAMES:
        return name
    meant = [each.name for each in defaults if each.name.startswith(f"{name}_")]
    return meant[0] if len(meant) == 1 else name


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
