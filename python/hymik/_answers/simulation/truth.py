"""The true values of the parameters: the user's, and moderate ones for the rest."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hymik._base.errors import InputError
from hymik._base.options import number
from hymik._base.typing import Floats
from hymik._model.parameters import LOADING, Hyperparameter
from hymik.priors import Fixed

_MODERATE = {"precision": 25.0, "size": 10.0, LOADING: 1.0}


def true_hyperparameters(
    given: Mapping[str, float] | None, wanted: Sequence[Hyperparameter]
) -> pd.Series:
    defaults = {
        each.name: each.prior.value
        if isinstance(each.prior, Fixed)
        else _MODERATE.get(each.kind, 0.5)
        for each in wanted
    }
    return _completed("hyperparameters", given, defaults)


def true_fixed(given: Mapping[str, float] | None, names: Sequence[str]) -> pd.Series:
    return _completed("fixed", given, dict.fromkeys(names, 0.0))


def internal(values: pd.Series, wanted: Sequence[Hyperparameter]) -> Floats:
    """θ for some of the hyperparameters."""
    return np.array([each.internal(float(values[each.name])) for each in wanted])


def _completed(
    keyword: str, given: Mapping[str, float] | None, defaults: dict[str, float]
) -> pd.Series:
    if not isinstance(given, Mapping | pd.Series | None):
        raise InputError(f"{keyword} must be a dict of values by name, such as {defaults}.")
    values = dict(defaults)
    for name, value in () if given is None else given.items():
        if name not in defaults:
            known = ", ".join(map(repr, defaults))
            raise InputError(f"{keyword} names {name!r}, which is not in this model. Use {known}.")
        values[name] = number(name, value)
    return pd.Series(values, name=keyword, dtype=float).rename_axis("name")
