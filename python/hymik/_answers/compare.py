"""Several fits of the same data in one table."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hymik._api.fit import Fit
from hymik._base.errors import InputError
from hymik._base.options import one_of
from hymik._base.typing import Integers

# The sign that makes the best fit's value the smallest.
_ORDERS = {"waic": 1, "dic": 1, "log_cpo": -1}


def compare(fits: Iterable[Fit] | Mapping[Any, Fit], by: str = "waic") -> pd.DataFrame:
    """The criteria of several fits of the same responses, best first.

    Args:
        fits: A list, whose positions become the index, or a dict, whose keys do.
        by: ``"waic"``, ``"dic"`` or ``"log_cpo"``.

    Returns:
        The columns of `Fit.criteria`; ``difference`` from the best in the chosen criterion, and
        its standard error ``difference_se``; the number of rows with ``cpo_unreliable``;
        ``log_marginal_likelihood``, missing where flat priors make it incomparable;
        ``converged``; and ``model``, the options in which the fits differ.

    Raises:
        InputError: If the fits are not all of the same responses.
    """
    sign, named = _ORDERS[one_of("by", by, _ORDERS)], _named(fits)
    names, members = list(named), list(named.values())
    orders = [_aligned(names[0], members[0], *pair) for pair in named.items()]
    table = pd.DataFrame([fit.criteria for fit in members]).set_axis(pd.Index(names))
    scores = sign * table[by].to_numpy()
    ranking = np.argsort(scores, kind="stable")
    terms = [_terms(fit, by)[order] for fit, order in zip(members, orders, strict=True)]
    table["difference"] = scores - scores[ranking[0]]
    with np.errstate(invalid="ignore", over="ignore"):
        table["difference_se"] = [np.sqrt(len(t) * np.var(t - terms[ranking[0]])) for t in terms]
    table["cpo_unreliable"] = [int(fit.cpo_unreliable.sum()) for fit in members]
    table["log_marginal_likelihood"] = _comparable_evidence(members)
    table["converged"] = [fit.converged for fit in members]
    table["model"] = _differences(members)
    return table.iloc[ranking]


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


def _observed(fit: Fit) -> pd.DataFrame:
    """The informative rows, indexed by their positions in the data."""
    rows, labels = fit._model._rows, fit._labels
    columns = {
        "area": pd.Categorical.from_codes(rows.area, labels.areas),
        "time": pd.Categorical.from_codes(rows.time, labels.times.astype(str)),
        "response": rows.response,
        "exposure": rows.exposure,
    }
    return pd.DataFrame(columns)[fit._model._problem.predictors.informative]


def _aligned(first_name: Hashable, first: Fit, name: Hashable, fit: Fit) -> Integers:
    """The positions of the fit's informative rows, in the order of the first fit's."""
    subject = f"The fits {first_name!r} and {name!r}"
    if first._labels.family.counts != fit._labels.family.counts:
        raise InputError(
            f"{subject} take the response as counts and as a measurement, and a probability "
            "cannot be compared with a density. Compare fits of one kind."
        )
    ours, theirs = _observed(first), _observed(fit)
    # In the same order, rows may be placed in time differently, as by month and by year.
    if _equal(ours, theirs, ["area", "response"]):
        return theirs.index.to_numpy()
    ours, theirs = (
        each.astype({"area": str, "time": str}).sort_values(list(each.columns))
        for each in (ours, theirs)
    )
    if _equal(ours, theirs, ["area", "time", "response"]):
        return theirs.index.to_numpy()[np.argsort(ours.index)]
    fault = f"{len(ours):,} and {len(theirs):,} responses"
    raise InputError(
        f"{subject} are of different data: "
        f"{'their responses differ' if len(ours) == len(theirs) else f'they have {fault}'}. "
        "Fit every model to the same rows."
    )


def _equal(ours: pd.DataFrame, theirs: pd.DataFrame, columns: list[str]) -> bool:
    return all(np.array_equal(ours[name], theirs[name]) for name in columns)


def _terms(fit: Fit, by: str) -> Any:
    """Each row's share of the criterion."""
    each = fit._criteria.pointwise
    terms = {
        "dic": 2 * each.log_at_mean - 4 * each.mean_log,
        "waic": 2 * (each.variance_log - each.log_mean),
        "log_cpo": each.log_cpo,
    }
    return fit._criteria.per_row(terms[by])


def _flat_directions(fit: Fit) -> frozenset[Hashable]:
    """What has a flat prior, or one set by the jitter. Each adds an arbitrary constant."""
    problem = fit._model._problem
    setting, term = problem.setting, problem.interaction
    grid = (setting.times, setting.areas, setting.jitter)
    priors = fit._model._priors
    flat: set[Hashable] = set()
    for position, name in enumerate(fit._labels.fixed):
        default = priors.get("slopes") if position else None
        if getattr(priors.get(name, default), "precision", None) == 0:
            flat.add(name)
    if setting.order == 2 and not setting.has_trend:
        flat.add(("common trend", *grid))
    if term is not None and term.free_trends:
        flat.add(("trends of areas", term.space.nullity, *grid))
    return frozenset(flat)


def _comparable_evidence(fits: list[Fit]) -> list[float]:
    """All if they share their flat directions; else those with none, if there are several."""
    flats = [_flat_directions(fit) for fit in fits]
    alike, several = len(set(flats)) == 1, flats.count(frozenset()) > 1
    return [
        fit.log_marginal_likelihood if alike or (several and not flat) else np.nan
        for fit, flat in zip(fits, flats, strict=True)
    ]


def _differences(fits: list[Fit]) -> list[str]:
    options = [
        {name: value for name, value in vars(fit._model._chosen).items() if name != "graph"}
        | {"covariates": "+".join(fit._model._rows.covariate_names) or None}
        | {name: fit._model._columns.get(name) for name in ("time", "exposure", "trials")}
        for fit in fits
    ]
    varied = [name for name in options[0] if len({each[name] for each in options}) > 1]
    return [", ".join(f"{name}={each[name]}" for name in varied) for each in options]
