"""Recognising a table whose small counts were left out, which makes every risk too high."""

import numpy as np

from hymik._base.notices import notice
from hymik._base.typing import Floats
from hymik._tables.marks import how_to_declare

_LEAST_GAPS = 3
# So many counts are due just below the smallest, or if gaps are common so many are at it.
_DUE = 4
_COMMON = 0.2
_LARGEST_LIMIT = 30  # below which counts are kept secret


def notice_gaps(name: object, counts: Floats, absent: int, blank: int, scattered: int) -> None:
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
    # Under a Poisson law, f(m − 1) = f(m)² m / (f(m + 1) (m + 1)), and a mixture has more.
    due = at * (at - 1) * least / ((above + 1) * (least + 1))
    common = scattered >= _COMMON * (len(counts) + scattered) and at >= _DUE
    if not (due >= _DUE or common) or (least > 1 and not above):  # those may be rounded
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
