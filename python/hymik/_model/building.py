"""A formula's terms, built on the levels that the rows have."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from hymik._base.errors import InputError
from hymik._base.messages import counted
from hymik._base.names import as_label
from hymik._base.typing import Sparse
from hymik._graph import Graph
from hymik._matrices import Icar
from hymik._model.formula import Call, Written, blamed
from hymik._model.observations import Observations
from hymik._model.parameters import SHORT_NAMES, Hyperparameter
from hymik._model.places import Reading, readings
from hymik._model.reading import graph_of
from hymik._model.specification import Specification
from hymik._model.structures import STRUCTURES, Context, Factor
from hymik._model.supplied import Matrix
from hymik._model.term import Axis, Term
from hymik._tables.labels import match_labels

# Each level brings a hyperparameter, and the integration takes 4,096 points for 40 of those.
_MOST_SHARING = 40


def build_terms(chosen: Specification, rows: Observations) -> tuple[Term, ...]:
    @cache
    def icar(name: str | None, scale: bool, separate: bool) -> Icar:
        graph = graph_of(name, chosen)
        return Icar(graph.adjacency, scale, _mainland(graph) if separate else None)

    def factor(call: Call, axis: Axis, written: Written) -> Factor:
        sloped = call.options.get("trend") is False
        _check_size(call, axis, written, sloped)
        separate = chosen.components == "separate" and STRUCTURES[call.kind].centres_parts
        context = Context(
            size=len(axis.labels),
            options=call.options,
            scale=chosen.scale,
            jitter=chosen.jitter,
            complete=sloped or (chosen.constraints == "sc" and len(written.calls) > 1),
            icar=lambda scale: icar(call.options.get("graph"), scale, separate),
            matrix=_matrix(call, axis, chosen),
        )
        build: Callable[..., Factor] = STRUCTURES[call.kind]
        return build(context)

    terms = []
    for written in chosen.formula.terms:
        with blamed(written):
            found = readings(written, chosen.columns)
            calls = [*written.calls, *(Call("iid", by) for by in filter(None, [written.by]))]
            axes = [_axis(c, reading, rows) for c, reading in zip(calls, found, strict=False)]
            factors = [factor(call, axis, written) for call, axis in zip(calls, axes, strict=True)]
            shared = None
            if written.shared is not None:
                shared = _axis(Call("iid", written.shared), found[-1], rows)
                _check_shared(shared)
            terms.append(term := Term(written, axes, factors, shared, chosen.jitter, chosen.scale))
            if chosen.keywords is not None:
                term.hyperparameters = tuple(map(_short, term.hyperparameters))
    return tuple(terms)


def _mainland(graph: Graph) -> int:
    """An area of the largest part; among equals the first by label, whatever the graph's order."""
    part = connected_components(graph.adjacency, directed=False)[1]
    size = np.bincount(part)[part]
    return min(np.flatnonzero(size == size.max()).tolist(), key=graph.areas.__getitem__)


def _short(parameter: Hyperparameter) -> Hyperparameter:
    stem = parameter.name.partition("_")[0]
    return replace(parameter, name=stem) if stem in SHORT_NAMES else parameter


def _axis(call: Call, reading: Reading, rows: Observations) -> Axis:
    labels, period = rows.labels_of(reading), call.options.get("period")
    if period is None:
        return Axis(reading, labels.rename(reading.column))
    if period > len(labels):
        raise InputError(
            f"a season of {period} steps is longer than the {len(labels)} times of the data. Give "
            "the number of time steps in one cycle, such as 12 for months, or leave it out."
        )
    return Axis(reading, pd.RangeIndex(1, period + 1, name="season"), period)


def _check_size(call: Call, axis: Axis, written: Written, sloped: bool) -> None:
    # One effect that all rows share is the intercept again. An island may be a map of its own.
    lone = len(written.columns) == 1 and axis.reading.rule != "area"
    least = max(STRUCTURES[call.kind].least, 1 + (written.centre or lone), 3 * sloped)
    if (size := len(axis.labels)) < least:
        noun = {"area": "areas", "time": "times"}.get(axis.reading.rule, "levels")
        raise InputError(
            f"it needs at least {least} {noun}{' beside a linear trend' * sloped}, but "
            f"{call.column!r} has {size}. Check that column, or choose a simpler structure."
        )


def _check_shared(axis: Axis) -> None:
    if not 2 <= (size := len(axis.labels)) <= _MOST_SHARING:
        raise InputError(
            f"shared= fits a loading for each level after the first, and takes 2 to "
            f"{_MOST_SHARING} levels, but {axis.reading.column!r} has {size:,}. Choose another "
            "column, or use by= for independent copies."
        )


def _matrix(call: Call, axis: Axis, chosen: Specification) -> Sparse:
    """The user's own, with its rows in the order of the axis."""
    if not isinstance(given := chosen.structures.get(call.options.get("structure", "")), Matrix):
        return None
    if (size := given.values.shape[0]) != len(axis.labels):
        raise InputError(
            f"its matrix has {size:,} rows, but {call.column!r} has {len(axis.labels):,} levels. "
            "Give a row for each level in sorted order, or a DataFrame labelled by level."
        )
    if given.labels is None:
        return given.values
    wanted = [str(as_label(label)) for label in axis.labels]
    order = match_labels(wanted, given.labels, f"column {call.column!r}")
    if order.min() < 0:
        lacking = [label for label, at in zip(wanted, order, strict=True) if at < 0]
        raise InputError(f"its matrix has no row for {counted('level', lacking)}. Correct it.")
    return given.values[order][:, order]
