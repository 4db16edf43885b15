"""Which models can be cut into pieces.

A term over the areas is cut with the map. Any other keeps its prior whole in each piece.
"""

import numpy as np

from hymik._base.errors import InputError
from hymik._base.typing import Floats
from hymik._model.formula import blamed
from hymik._model.places import Places
from hymik._model.study import Study
from hymik._model.term import Axis, Term

_WHOLE = "fit the whole map with fit()"
_LEFT_OVER = 1e-7


def over_areas(term: Term) -> bool:
    return any(axis.role == "area" for axis in term.axes)


def check_cuttable(study: Study) -> None:
    if study.chosen.graph is None or study.rows.areas is None:
        raise InputError(
            "A fit in pieces cuts a map, and this model has none. Give a graph and the area column."
        )
    problem = study.problem
    for term in problem.terms:
        with blamed(term.written):
            if (why := _obstacle(term, study.chosen.columns["area"])) is not None:
                raise InputError(f"a fit in pieces cannot take it, because {why}.")
            if (axes := _zeroed_for(term)) is None:
                continue
            others = [other for other in problem.terms if _zeroed_for(other) is None]
            if not _carried(_piece_mean(term, axes, problem.observed), others, problem.observed):
                names = [*term.written.weights, *(axis.reading.column for axis in axes)]
                raise InputError(
                    "a fit in pieces cannot take it, because it would sum to zero within each "
                    "piece, and nothing else in the model could hold the piece's average. Add an "
                    f"effect of {':'.join(map(str, names))} without the areas, or {_WHOLE}."
                )


def _obstacle(term: Term, area: str) -> str | None:
    if term.shared is not None and term.shared.role == "area":
        return f"its loadings tie every area to the first. Use by=, or {_WHOLE}"
    for call in term.written.calls:
        if call.column == area and call.options.keys() & {"graph", "structure"}:
            return (
                f"it links the areas in another way than the graph that is cut. Instead, {_WHOLE}"
            )
    for axis in term.axes:
        column, rule, structure = axis.reading
        if rule == "graph" and structure is None:
            return f"{column!r} reaches areas outside a row's own piece. Instead, {_WHOLE}"
        if rule in ("graph", "matrix") and term.flat and not term.jitter and len(term.axes) > 1:
            return (
                f"it has a free trend for each {column!r}, which a piece without that level "
                "cannot estimate. Use rw1(), or constraints='sc'"
            )
    return None


def _zeroed_for(term: Term) -> list[Axis] | None:
    """If the term sums to zero over the areas, the axes for each of whose levels it does."""
    if not over_areas(term):
        return None
    at = [axis.role for axis in term.axes].index("area")
    shared = [] if term.shared is None else [term.shared]
    if term.factors[at].constraints:
        return [*term.axes[:at], *term.axes[at + 1 :], *shared]
    if term.conditions and term.copies != at:
        return shared if term.copies is None else [term.axes[term.copies], *shared]
    return None


def _piece_mean(term: Term, axes: list[Axis], places: Places) -> Floats:
    """What an arbitrary average of the term over a piece adds to each predictor."""
    level = np.zeros(len(places), dtype=np.int64)
    for axis in axes:
        level = level * len(axis.labels) + axis.level_of(places)
    return term.weight_of(places) * np.random.default_rng(0).normal(size=level.max() + 1)[level]


def _carried(values: Floats, terms: list[Term], places: Places) -> bool:
    """Whether the fixed effects, alone or with one of the terms, can give these values."""
    covariates = places.covariates - places.covariates.mean(axis=0)
    columns = np.column_stack([values, np.ones(len(places)), covariates])
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    for term in (*terms, None):
        left = columns if term is None else _beside(columns, term, places)
        usable = left[:, 1:][:, np.linalg.norm(left[:, 1:], axis=0) > _LEFT_OVER]
        fitted = usable @ np.linalg.lstsq(usable, left[:, 0], rcond=_LEFT_OVER)[0]
        if np.linalg.norm(left[:, 0] - fitted) < _LEFT_OVER:
            return True
    return False


def _beside(columns: Floats, term: Term, places: Places) -> Floats:
    """The columns' residuals from a regression on the term's effects."""
    effect, weight = term.effect_of(places), term.weight_of(places)
    squares = np.maximum(np.bincount(effect, weight**2), 1e-300)
    slopes = np.column_stack([np.bincount(effect, weight * each) / squares for each in columns.T])
    return columns - weight[:, None] * slopes[effect]
