"""The keywords of `Model` and `simulate`, as the formula that they stand for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hymik._base.options import flag, one_of, whole
from hymik._model.formula import Call, Formula, Written
from hymik._model.specification import Specification

KEYWORDS = ("temporal", "spatial", "interaction", "trend", "season")
_TEMPORAL = ("rw1", "rw2", "ar1", "iid")
_SPATIAL = ("icar", "bym2", "bym", "leroux", "iid")
_PROPER = ("ar1", "iid", "leroux")
# Whether each type is structured over time and over areas.
_INTERACTIONS = {"I": (False, False), "II": (True, False), "III": (False, True), "IV": (True, True)}


def specify(
    graph: Any, columns: Mapping[str, Any], covariates: Any, **options: Any
) -> Specification:
    """`options` holds all of KEYWORDS, and any of `Specification`'s own."""
    season = options.pop("season")
    keywords = {
        "temporal": one_of("temporal", options.pop("temporal"), _TEMPORAL),
        "spatial": one_of("spatial", options.pop("spatial"), _SPATIAL),
        "interaction": one_of("interaction", options.pop("interaction"), [*_INTERACTIONS, None]),
        "trend": flag("trend", options.pop("trend")),
        "season": None if season is None else whole("season", season, 2),
    }
    terms = _terms(keywords, columns["area"], columns["time"], bool(keywords["trend"]))
    trend = columns["time"] if keywords["trend"] else None
    formula = Formula(columns["response"], terms, covariates, trend=trend)
    return Specification(formula, graph, dict(columns), keywords=keywords, **options)


def beside(chosen: Specification, spans_trend: bool) -> Specification:
    """α gives up its slope to fixed effects that span a linear trend, which the rows decide."""
    if chosen.keywords is None:
        return chosen
    terms = _terms(chosen.keywords, chosen.columns["area"], chosen.columns["time"], spans_trend)
    return replace(chosen, formula=replace(chosen.formula, terms=terms))


def _terms(keywords: Mapping[str, Any], area: str, time: str, trend: bool) -> tuple[Written, ...]:
    temporal, spatial, kind = (keywords[name] for name in KEYWORDS[:3])
    alpha = Call(temporal, time, {"trend": False} if trend else {})
    terms = [
        Written("temporal", (alpha,), centre=temporal in _PROPER),
        Written("spatial", (Call(spatial, area),), centre=spatial in _PROPER),
    ]
    if keywords["season"] is not None:
        terms.append(Written("season", (Call("rw1", time, {"period": keywords["season"]}),)))
    if kind is not None:
        in_time, in_space = _INTERACTIONS[kind]
        walk = "rw2" if temporal == "rw2" else "rw1"
        calls = (Call("icar" if in_space else "iid", area), Call(walk if in_time else "iid", time))
        terms.append(Written("interaction", calls, centre=kind == "I"))
    return tuple(terms)
