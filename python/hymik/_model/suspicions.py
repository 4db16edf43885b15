"""Tables that can be fitted, but are probably not what the model assumes."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from hymik._base.messages import folded, shown
from hymik._base.notices import notice
from hymik._base.typing import Booleans, Integers
from hymik._model.families.base import totals
from hymik._model.observations import Observations
from hymik._model.predictors import distinct_rows
from hymik._model.specification import Specification
from hymik._tables.gaps import notice_gaps
from hymik._tables.repeats import (
    may_hold_copies,
    notice_case_list,
    notice_copies,
    notice_running_totals,
)
from hymik._tables.totals import notice_total_rows

_MOST_TYPOS = 5


def notice_suspicions(
    data: pd.DataFrame, chosen: Specification, rows: Observations, predictor: Integers
) -> None:
    """`predictor` is equal for rows that the model cannot tell apart."""
    _notice_typos(chosen, rows)
    name, family = chosen.columns["response"], chosen.distribution
    own = rows.informative & ~np.isnan(rows.response)
    if rows.added is not None:
        own &= ~rows.added
    if not own.any():
        return
    values, cell, group = rows.response[own], rows.cell[own], predictor[own]
    gridded = rows.areas is not None or rows.times is not None
    counted = family.counts and (family.link_name == "log" or chosen.columns["trials"] is not None)
    if counted and gridded and notice_case_list(name, values, cell):
        return
    if may_hold_copies(values, group):
        same = distinct_rows(group, [values, rows.exposure[own]])[0]
        notice_copies(rows.index[own], values, group, same)
    if not counted:
        return
    notice_total_rows(data, np.where(own, rows.response, 0), rows.cell)
    if rows.lowest is None:
        notice_gaps(name, values, rows.exposure[own], *_gaps(rows, own))
    if rows.times is not None:
        size = int(np.prod(rows.shape))
        counts, exposure = (
            totals(cell, x, size).reshape(rows.shape) for x in (values, rows.exposure[own])
        )
        notice_running_totals(name, np.where(exposure > 0, counts, np.nan), exposure)


def _gaps(rows: Observations, own: Booleans) -> tuple[int, int, int]:
    """See `notice_gaps`. Rows that `absent` took as zero count only if the others start above 1."""
    size = int(np.prod(rows.shape))
    blank = np.isnan(rows.response) & (rows.exposure > 0)
    if rows.complete is not None:
        blank &= rows.complete
    given = np.ones(len(own), dtype=bool)
    if rows.added is not None and 1 not in rows.response:
        given = ~rows.added
    present, blanks, counts = (
        np.bincount(rows.cell[where], minlength=size).reshape(rows.shape)
        for where in (given, blank, own)
    )
    times, areas = counts.any(axis=1), counts.any(axis=0)
    absent = (present.max() - present)[times]
    scattered = (absent + blanks[times])[:, areas]
    return int(absent.sum()), int(blanks[times].sum()), int(scattered.sum())


def _notice_typos(chosen: Specification, rows: Observations) -> None:
    """A slip in a list of neighbours makes an area with one neighbour, and without rows."""
    graph = chosen.graph
    if graph is None or graph._geometry is not None or rows.areas is None:
        return
    has_rows = np.bincount(rows.places.area, minlength=len(rows.areas)) > 0
    lone = np.flatnonzero(~has_rows & (np.diff(graph.adjacency.indptr) == 1))
    if np.sum(~has_rows) > _MOST_TYPOS:
        return
    known = rows.areas[has_rows]
    for label in rows.areas[lone]:
        if (meant := _one_slip_from(label, known)) and not _in_sequence(label, known):
            notice(
                f"The graph's area {shown(label)} has no rows and one neighbour, and is spelt "
                f"almost as {shown(meant[0])}. If it is a typo, it has taken a neighbour from a "
                "real area. Correct the list of neighbours."
            )


def _in_sequence(label: str, known: Iterable[str]) -> bool:
    """Numbered labels are all alike, and the next number is no slip."""
    if not (match := re.fullmatch(r"(.*?)([0-9]{1,18})", label)):
        return False
    stem, digits = match.groups()
    beside = (f"{int(digits) + step:0{width}}" for step in (-1, 1) for width in (1, len(digits)))
    same = {str(int(digits)).zfill(width) for width in range(len(digits) + 3)}
    taken = {other.removeprefix(stem) for other in known if other.startswith(stem)}
    return not taken.isdisjoint(beside) and taken.isdisjoint(same)


def _one_slip_from(label: str, known: Iterable[str]) -> list[str]:
    """Those with another case, or one letter more, fewer, changed or moved. The nearest first."""

    def shortened(text: str) -> set[str]:
        return {text, *(text[:i] + text[i + 1 :] for i in range(len(text)))}

    near = shortened(plain := folded(label))
    found = [other for other in known if near & shortened(folded(other))]
    return sorted(found, key=lambda other: (folded(other) != plain, -len({*other} & {*label})))
