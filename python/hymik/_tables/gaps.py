"""Recognising a table whose small counts were left out, which makes every risk too high."""

import numpy as np
from scipy.special import pdtr

from hymik._base.notices import notice
from hymik._base.typing import Floats
from hymik._tables.marks import how_to_declare

_LEAST_GAPS = 3
_DUE = 4  # counts; chance leaves out all of so many once in 50 times
_COMMON = 0.2  # a share of the rows
_LEAST_AT, _MANY = 4, 8  # counts at the smallest value
_LARGEST_LIMIT = 30  # below which counts are kept secret


def notice_gaps(
    name: object, counts: Floats, exposure: Floats, absent: int, blank: int, scattered: int
) -> None:
    """Whether the counts stop short of zero at a value that is still common.

    Beside the `counts`, so many rows are `absent` or have a `blank` response. Of those, the
    `scattered` ones lie in an area and at a time that have other counts.
    """
    if absent + blank < _LEAST_GAPS or not (counts > 0).any():
        return
    least = int(counts[counts > 0].min())
    if least > _LARGEST_LIMIT or (least == 1 and counts.min() == 0):
        return
    at, above = (int(np.sum(counts == least + step)) for step in (0, 1))
    if at < _LEAST_AT or (least > 1 and not above):  # those may be rounded
        return
    # Two estimates of how many counts are due below the smallest. For a Poisson law or a mixture,
    # f(m − 1) ≥ f(m)² m / (f(m + 1) (m + 1)); and one rate for all rows gives their chances.
    by_ratio = at * (at - 1) * least / ((above + 1) * (least + 1))
    means = exposure * counts.sum() / exposure.sum()
    by_rate = np.sum(pdtr(least - 1, means) - (counts.min() == 0) * np.exp(-means))
    common = scattered >= _COMMON * (len(counts) + scattered)
    signs = [by_ratio >= _DUE, by_rate >= _DUE, common and by_rate >= 1.25 * _DUE]
    if sum(signs) < 2 and not (signs[0] and at >= _MANY):
        return
    gaps = [f"{absent:,} rows seem to be absent"] * bool(absent)
    gaps += [f"{blank:,} responses are missing"] * bool(blank)
    start = f"Column {name!r} has {at:,} counts of {least} but "
    if least == 1:
        remedies = ["--absent zero (absent='zero' in Python)"] * bool(absent)
        remedies += [how_to_declare("", 0, 0)] * bool(blank)
        notice(
            f"{start}no zero, and {' and '.join(gaps)}. If those had no cases, the risks come out "
            f"too high: give {' and '.join(remedies)}."
        )
        return
    low = int(counts.min() == 0)
    notice(
        f"{start}none from {low} to {least - 1}, and {' and '.join(gaps)}. If those were "
        "suppressed for being small, the risks come out too high: keep them in the table with "
        f"their mark, and give its bounds, as in {how_to_declare(f'<{least}', low, least - 1)}."
    )
