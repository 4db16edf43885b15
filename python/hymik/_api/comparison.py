"""`hymik.compare`."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hymik._answers import compare as comparison
from hymik._api.fit import Fit
from hymik._base.errors import InputError


def compare(fits: Iterable[Fit] | Mapping[Any, Fit], by: str = "waic") -> pd.DataFrame:
    """The criteria of several fits of the same responses, best first.

    Args:
        fits: A list, whose positions become the index, or a dict, whose keys do.
        by: ``"waic"``, ``"dic"`` or ``"log_cpo"``.

    Returns:
        The columns of `Fit.criteria`; ``difference`` from the best in the chosen criterion, and
        its standard error ``difference_se``; the number of rows with ``cpo_unreliable``;
        ``log_marginal_likelihood``, missing where flat priors make it incomparable;
        ``converged``; and ``model``, the options and terms in which the fits differ.

    Raises:
        InputError: If the fits are not all of the same responses.
    """
    return comparison.compare({name: fit._tables for name, fit in _named(fits).items()}, by)


def _named(fits: Any) -> dict[Any, Fit]:
    if isinstance(fits, str) or not isinstance(fits, Iterable):
        raise InputError(f"compare takes a list or a dict of fits, not a {type(fits).__name__}.")
    named = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    if not named:
        raise InputError("compare was given no fits. Give a list or a dict of them.")
    for name, fit in named.items():
        if not isinstance(fit, Fit):
            raise InputError(
                f"compare takes results of Model.fit, but {name!r} is a {type(fit).__name__}."
            )
    return named
