"""Several fits of the same data in one table."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._base.errors import InputError
from hymik._base.options import one_of
from hymik._base.typing import Integers
from hymik._model.specification import ROLES
from hymik.priors import FlatSD

# The sign that makes the best fit's value the smallest.
_ORDERS = {"waic": 1, "dic": 1, "log_cpo": -1}
_STRUCTURAL = ("constraints", "components", "scale", "jitter")
_RESPONSE = ("lowest", "highest")


def compare(named: Mapping[Any, Approximation], by: str) -> pd.DataFrame:
    sign = _ORDERS[one_of("by", by, _ORDERS)]
    names, members = list(named), list(named.values())
    orders = [_aligned(names[0], members[0], *pair) for pair in named.items()]
    table = pd.DataFrame([fit.criteria.totals() for fit in members]).set_axis(pd.Index(names))
    scores = sign * table[by].to_numpy()
    ranking = np.argsort(scores, kind="stable")
    terms = [_terms(fit, by)[order] for fit, order in zip(members, orders, strict=True)]
    table["difference"] = scores - scores[ranking[0]]
    with np.errstate(invalid="ignore", over="ignore"):
        table["difference_se"] = [np.sqrt(len(t) * np.var(t - terms[ranking[0]])) for t in terms]
    table["cpo_unreliable"] = [
        int(np.nansum(fit.criteria.per_row(fit.criteria.pointwise.unreliable))) for fit in members
    ]
    table["log_marginal_likelihood"] = _comparable_evidence(members)
    table["converged"] = [fit.converged for fit in members]
    table["model"] = _differences(members)
    return table.iloc[ranking]


def _observed(fit: Approximation) -> pd.DataFrame:
    """The informative rows, indexed by their positions in the data."""
    rows, columns = fit.study.rows, dict[str, Any]()
    for name, labels in (("area", rows.areas), ("time", rows.times)):
        if labels is not None:
            codes = getattr(rows.places, name)
            columns[name] = pd.Categorical.from_codes(codes, labels.astype(str))
    columns |= dict(zip(_RESPONSE, rows.bounds, strict=True)) | {"exposure": rows.exposure}
    return pd.DataFrame(columns)[rows.informative]


def _aligned(
    first_name: Hashable, first: Approximation, name: Hashable, fit: Approximation
) -> Integers:
    """The positions of the fit's informative rows, in the order of the first fit's."""
    subject = f"The fits {first_name!r} and {name!r}"
    if first.labels.family.counts != fit.labels.family.counts:
        raise InputError(
            f"{subject} take the response as counts and as a measurement, and a probability "
            "cannot be compared with a density. Compare fits of one kind."
        )
    ours, theirs = _observed(first), _observed(fit)
    keys = [name for name in ("area", "time") if name in ours and name in theirs]
    # In the same order, rows may be placed in time differently, as by month and by year.
    if _equal(ours, theirs, [*(name for name in keys if name == "area"), *_RESPONSE]):
        return theirs.index.to_numpy()
    ours, theirs = (
        each.astype(dict.fromkeys(keys, str)).sort_values([*keys, *_RESPONSE, "exposure"])
        for each in (ours, theirs)
    )
    if _equal(ours, theirs, [*keys, *_RESPONSE]):
        return theirs.index.to_numpy()[np.argsort(ours.index)]
    fault = f"{len(ours):,} and {len(theirs):,} responses"
    raise InputError(
        f"{subject} are of different data: "
        f"{'their responses differ' if len(ours) == len(theirs) else f'they have {fault}'}. "
        "Fit every model to the same rows; where lags leave rows out, blank the response in those "
        "rows for every model."
    )


def _equal(ours: pd.DataFrame, theirs: pd.DataFrame, columns: list[str]) -> bool:
    return all(np.array_equal(ours[name], theirs[name]) for name in columns)


def _terms(fit: Approximation, by: str) -> Any:
    """Each row's share of the criterion."""
    each = fit.criteria.pointwise
    terms = {
        "dic": 2 * each.log_at_mean - 4 * each.mean_log,
        "waic": 2 * (each.variance_log - each.log_mean),
        "log_cpo": each.log_cpo,
    }
    return fit.criteria.per_row(terms[by])


def _flat_directions(fit: Approximation) -> frozenset[Hashable]:
    """What has a flat prior, or one set by the jitter. Each adds an arbitrary constant."""
    problem = fit.study.problem
    flat: set[Hashable] = {
        name for name, free in zip(fit.labels.fixed, problem.fixed.flat, strict=True) if free
    }
    flat |= {each.name for each in problem.hyperparameters if isinstance(each.prior, FlatSD)}
    for term in problem.terms:
        if term.flat:
            axes = tuple(
                (axis.role or axis.reading, factor.size, factor.constraints, len(factor.free))
                for axis, factor in zip(term.axes, term.factors, strict=True)
            )
            flat.add((axes, term.written.weights, term.written.shared, term.flat, term.jitter))
    return frozenset(flat)


def _comparable_evidence(fits: list[Approximation]) -> list[float]:
    """All if they share their flat directions; else those with none, if there are several."""
    flats = [_flat_directions(fit) for fit in fits]
    alike, several = len(set(flats)) == 1, flats.count(frozenset()) > 1
    return [
        fit.posterior.log_marginal_likelihood if alike or (several and not flat) else np.nan
        for fit, flat in zip(fits, flats, strict=True)
    ]


def _differences(fits: list[Approximation]) -> list[str]:
    keywords = all(fit.study.chosen.keywords is not None for fit in fits)
    options = [_options(fit, keywords) for fit in fits]
    varied = [name for name in options[0] if len({each[name] for each in options}) > 1]
    terms = [[] if keywords else fit.study.chosen.formula.parts() for fit in fits]
    common = set(terms[0]).intersection(*terms)
    return [
        ", ".join([*(t for t in own if t not in common), *(f"{n}={each[n]}" for n in varied)])
        for each, own in zip(options, terms, strict=True)
    ]


def _options(fit: Approximation, keywords: bool) -> dict[str, Any]:
    """Unless all fits are of keyword models, the formulas' parts stand for the rest."""
    chosen = fit.study.chosen
    options: dict[str, Any] = {"family": chosen.family}
    if keywords and chosen.keywords is not None:
        covariates = "+".join(fit.study.rows.covariate_names) or None
        options |= {**chosen.keywords, "covariates": covariates}
    options |= {name: getattr(chosen, name) for name in _STRUCTURAL}
    return options | {name: chosen.columns[name] for name in ROLES[1:]}
