"""Values for a model's predictors and effects, in the order of its tables and not of this release.

Every array here has a row for each mixture component or draw.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hymik._base.typing import Floats, Integers
from hymik._model.labels import Labels
from hymik._storage.archive import Reader, Saved, Writer, require


def table_order(labels: Labels, name: str) -> Integers | None:
    """Which of a term's effects each row of its table shows; None if they come in that order."""
    term = labels.terms[name]
    if term.order == sorted(term.order):
        return None
    return labels.arrange(name, np.arange(term.effects))[0]


def by_name(labels: Labels, values: Floats) -> dict[str, Floats]:
    """Views of an array that has a column for every output."""
    return {name: values[:, where] for name, where in labels.outputs.items()}


def write_outputs(out: Writer, labels: Labels, parts: Mapping[str, Floats]) -> Saved:
    saved: Saved = {name: out.array(parts[name]) for name in parts if name not in labels.terms}
    terms = {name: out.array(parts[name], table_order(labels, name)) for name in labels.terms}
    return saved | {"terms": terms}


def read_outputs(
    source: Reader,
    saved: Saved,
    labels: Labels,
    parts: Mapping[str, Floats],
    predictors: Integers | None = None,
) -> None:
    """Fill the `parts`. `predictors` picks the saved ones, unless they are in order already."""
    require(set(saved["terms"]) == set(labels.terms), "the terms do not match")
    for name, part in parts.items():
        if name in labels.terms:
            source.fill(saved["terms"][name], part, table_order(labels, name))
        elif name == "predictors" and predictors is not None:
            part[:] = source.floats(saved[name], len(part), None, finite=False)[:, predictors]
        else:
            source.fill(saved[name], part)


def write_predictors(out: Writer, labels: Labels) -> Saved:
    """Which predictor each row and each cell has."""
    shape = [1 if each is None else len(each) for each in (labels.areas, labels.times)]
    gridded = labels.areas is not None or labels.times is not None
    cells = out.positions(labels.predictor_of_cell.reshape(shape)) if gridded else None
    return {"predictor_of_row": out.positions(labels.predictor_of_row), "predictor_of_cell": cells}


def read_predictors(
    source: Reader, saved: Saved, rows: int, areas: Any, times: Any
) -> tuple[Integers, Integers]:
    """Those of the rows, and those of the cells, which without areas and times are the rows."""
    of_row = source.positions(saved["predictor_of_row"], source.size, rows, least=-1)
    if areas is None and times is None:
        return of_row, of_row
    shape = [1 if each is None else len(each) for each in (areas, times)]
    cells = source.positions(saved["predictor_of_cell"], source.size, *shape, least=-1)
    return of_row, cells.ravel()


def matched(labels: Labels, of_row: Integers, of_cell: Integers) -> Integers | None:
    """For each of the model's predictors, the saved one that serves the same row or cell.

    None if they are numbered alike.
    """
    pairs = ((labels.predictor_of_cell, of_cell), (labels.predictor_of_row, of_row))
    if all(np.array_equal(*pair) for pair in pairs):
        return None
    order = np.full(labels.outputs["predictors"].stop, -1)
    for own, saved in pairs:
        order[own[own >= 0]] = saved[own >= 0]
    require(order.min() >= 0, "a predictor is missing")
    return order
