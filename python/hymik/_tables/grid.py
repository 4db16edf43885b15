"""Finding the regular grid through a set of times.

Times are whole numbers here, sorted and distinct. A grid is every such number from the first
time to the last, and each function returns one.
"""

from datetime import date

import numpy as np

from hymik._base import limits
from hymik._base.typing import Booleans, Integers

# One or two times beyond more empty steps than these may be mistyped. They are refused if they
# also have few rows, or if the gap is vast.
_EMPTY_STEPS = 50
_EMPTY_STEPS_PER_TIME = 4
_VAST = 500
# Whatever the pattern, a series is never so sparse that one step in this many has rows.
_SPARSEST = 200
_EPOCH = date(1970, 1, 1).toordinal()


class OffGridError(Exception):
    """The times marked in `where` do not fit; the caller knows their labels and rows."""

    def __init__(self, where: Booleans, fault: str) -> None:
        super().__init__(fault)
        self.where = where


def regular_grid(times: Integers) -> Integers:
    """The coarsest grid through all the times."""
    if len(times) == 1:
        return times
    gaps = np.diff(times)
    step = int(np.gcd.reduce(gaps))
    size = int(times[-1] - times[0]) // step + 1
    empty = size - len(times)
    fits = _in_step(times, _commonest(gaps))
    # No two times are a step apart: believable only if the grid is well filled and has no rival.
    if step < gaps.min() and (empty > 2 * len(times) or (fits.mean() >= 0.8 and not fits.all())):
        raise OffGridError(~fits, "off the regular grid of the others")
    sparse = empty > max(_EMPTY_STEPS, _EMPTY_STEPS_PER_TIME * len(times))
    if sparse and not fits.all() and gaps.max() // step < empty / 2:
        raise OffGridError(~fits, f"out of step, which would leave {empty:,} steps empty")
    if size > min(limits.TIMES, _SPARSEST * len(times) + _VAST):
        limit = f", past the limit of {limits.TIMES:,} steps" if size > limits.TIMES else ""
        raise OffGridError(_beyond_gap(gaps), _far(empty) + limit)
    return np.arange(times[0], times[-1] + 1, step)


def finest_grid(times: Integers) -> Integers:
    """In steps of one, however sparse the times are, as those of single cases may be."""
    if (size := int(times[-1] - times[0]) + 1) > limits.TIMES:
        limit = f", past the limit of {limits.TIMES:,} steps"
        raise OffGridError(_beyond_gap(np.diff(times)), _far(size - len(times)) + limit)
    return np.arange(times[0], times[-1] + 1)


def check_outliers(steps: Integers, rows: Integers) -> None:
    """Tell a mistyped time from a series with a long gap, given each time's step and rows."""
    gaps = np.diff(steps)
    if len(gaps) and gaps.max() > max(_EMPTY_STEPS, _EMPTY_STEPS_PER_TIME * len(steps)):
        far = _beyond_gap(gaps)
        if far.sum() <= 2 and (gaps.max() > _VAST or 2 * rows[far].max() < np.median(rows[~far])):
            raise OffGridError(far, _far(int(steps[-1]) + 1 - len(steps)))


def _beyond_gap(gaps: Integers) -> Booleans:
    """The times on the less populous side of the widest gap."""
    before = np.arange(len(gaps) + 1) <= gaps.argmax()
    return before if before.mean() < 0.5 else ~before


def _far(empty: int) -> str:
    return f"so far from the others that {empty:,} steps would be empty"


def calendar_grid(days: Integers) -> Integers:
    """The grid through dates: in months if they share a day of the month, else in days."""
    months = _months(days)
    day_of_month = days - _day_in(months, 1) + 1
    monthly = np.zeros(len(days), dtype=bool)
    for day in (31, _commonest(day_of_month), int(day_of_month.max())):
        fits = days == _day_in(months, day)
        if fits.all():
            _refuse_strays(_in_step(months, 12), "yearly")
            _refuse_strays(_in_step(months, 3), "quarterly")
            return _day_in(regular_grid(months), day)
        monthly = max(monthly, fits, key=np.count_nonzero)
    gaps = np.diff(days)
    if gaps.min() < gaps.max():
        _refuse_strays(monthly, "monthly")
        weekly = _in_step(days, 7)
        _refuse_strays(weekly, "weekly")
        if gaps.min() < 7 <= np.sort(gaps)[(len(gaps) - 1) // 2]:
            raise OffGridError(~weekly, "out of step with dates that are mostly weeks apart")
    return regular_grid(days)


def continued(grid: Integers, times: Integers, days: bool) -> tuple[Integers, Booleans]:
    """The positions of any times on a grid that goes on for ever, and whether they lie on it."""
    if days:
        months = _months(grid)
        for day in (31, int((grid - _day_in(months, 1)).max()) + 1):
            if (grid == _day_in(months, day)).all():
                positions, on_grid = continued(months, _months(times), False)
                return positions, on_grid & (times == _day_in(_months(times), day))
    positions, rest = np.divmod(times - grid[0], grid[1] - grid[0])
    return positions, rest == 0


def _months(days: Integers) -> Integers:
    return (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _refuse_strays(fits: Booleans, rhythm: str) -> None:
    # One stray date would otherwise turn the grid into a finer one that is almost all empty.
    if max(3, 0.7 * len(fits)) <= fits.sum() < len(fits):
        raise OffGridError(~fits, f"off the {rhythm} grid of the others")


def _day_in(months: Integers, day: int) -> Integers:
    """That day of each month, or the last day of a shorter month."""
    first, following = (
        month.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + _EPOCH
        for month in (months, months + 1)
    )
    return np.minimum(first + day, following) - 1


def _in_step(times: Integers, step: int) -> Booleans:
    """The times on whichever grid of this step holds the most."""
    return times % step == _commonest(times % step)


def _commonest(values: Integers) -> int:
    uniques, counts = np.unique(values, return_counts=True)
    return int(uniques[counts.argmax()])
