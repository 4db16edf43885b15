"""Recognising cases that a table counts more than once."""

import numpy as np
import pandas as pd

from hymik._base.messages import rows
from hymik._base.notices import notice
from hymik._base.typing import Floats, Integers

_NEARLY_ALL = 0.9
_LEAST_GROUPS = 10
_SAMPLE = 200  # groups
_LEAST_RISES = 20
_CORRECTIONS = 0.02  # falls for each rise, in a running total
_LONG = 10  # steps


def notice_case_list(name: object, counts: Floats, cell: Integers) -> bool:
    """Cells have as many rows as they have cases, and each row brings the exposure again."""
    sizes = np.bincount(cell)
    sizes = sizes[sizes > 0]
    if counts.min() < 1 or np.mean(counts == 1) < _NEARLY_ALL or sizes.min() == sizes.max():
        return False
    notice(
        f"Column {name!r} is 1 in {'every' if counts.max() == 1 else 'nearly every'} row, and an "
        f"area and time has up to {sizes.max():,} rows. If each row is a case, its population is "
        "counted once for each case, and every risk is wrong. Count the cases with --case-list "
        "(hymik.count_cases in Python)."
    )
    return True


def may_hold_copies(values: Floats, group: Integers) -> bool:
    """A quick look before `notice_copies`. Where all groups have one size, nearly all of them must
    be copies, and so few of an even sample would have a value that occurs only once."""
    sizes = np.bincount(group)
    if sizes.max() < 2 or sizes[sizes > 0].min() < sizes.max():
        return bool(sizes.max() > 1)
    taken = (np.arange(len(sizes)) % max(len(sizes) // _SAMPLE, 1) == 0)[group]
    pairs, counts = np.unique(group[taken] + 1j * values[taken], return_counts=True)
    return len(np.unique(pairs.real[counts == 1])) < len(np.unique(pairs.real)) / 2


def notice_copies(index: pd.Index, values: Floats, group: Integers, same: Integers) -> None:
    """The model cannot tell the rows of a `group` apart, and those that are the `same` also agree
    in response and exposure. Chance repeats a row, but seldom all the rows of many groups."""
    sizes, copies = np.bincount(group), np.zeros(group.max() + 1, dtype=np.int64)
    np.gcd.at(copies, group, np.bincount(same)[same])
    telling = (sizes > 1) & (np.bincount(group, values != 0) > 0)
    larger = telling & (sizes > np.bincount(sizes[sizes > 0]).argmax())
    binary = bool(np.isin(values, (0, 1)).all())
    for suspects, least in ((telling, _LEAST_GROUPS), (larger, _LEAST_GROUPS if binary else 1)):
        if suspects.sum() >= least and np.mean(copies[suspects] > 1) >= max(_NEARLY_ALL, binary):
            again = pd.Index(same).duplicated() & (suspects & (copies > 1))[group]
            notice(
                f"The table repeats earlier rows exactly in {rows(index, again)}, as if some or "
                "all of it was pasted twice. Their cases are counted twice, and the intervals come "
                "out too narrow. Remove the duplicates."
            )
            return


def notice_running_totals(name: object, counts: Floats, exposure: Floats) -> None:
    """For the totals of each cell, as (times, areas), with NaN where there is none."""
    known = ~np.isnan(counts).all(axis=1)
    counts, exposure = counts[known], exposure[known]
    totals, changes = np.nansum(counts, axis=1), np.diff(counts, axis=0)
    # A total may start again each year.
    again = np.nansum(changes, axis=1) < -totals[:-1] / 2
    if len(counts) < 3 or again.mean() > 1 / 8:
        return
    changes[again] = np.nan
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    rates = totals / exposure.sum(axis=1)
    if rises < _LEAST_RISES or falls > _CORRECTIONS * rises or rates.max() < 2 * rates[0]:
        return
    # New counts that rise steeply never fall either. Those keep their noise, which gives their
    # second differences the variance 6y, and they do not start by doubling.
    noise = np.diff(changes, axis=0) ** 2 / np.maximum(6 * counts[1:-1], 1)
    smooth = np.nansum(noise) < np.sum(~np.isnan(noise) & (counts[1:-1] > 0)) / 2
    from_nothing = rates[1] > 1.6 * rates[0] and rates.max() > 0.6 * len(rates) * rates[0]
    if smooth or from_nothing or len(counts) >= _LONG:
        notice(
            f"Column {name!r} rises {rises:,} times from one time to the next and falls "
            f"{falls:,} times, as cumulative counts do. If it is a running total, each case is "
            "counted again at every later time. Give the new cases: each area's differences."
        )
