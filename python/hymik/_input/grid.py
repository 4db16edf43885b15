"""Finding the regular grid through a set of times.

Times are whole numbers here, sorted and distinct. A grid is every such number from the first
time to the last, and each function returns one.
"""

from datetime import date

import numpy as np

from hymik._typing import Booleans, Integers

# A grid with more empty steps than both of these comes from a mistyped time.
_EMPTY_STEPS = 50
_EMPTY_STEPS_PER_TIME = 4
_EPOCH = date(1970, 1, 1).toordinal()


class OffGridError(Exception):
    """The times marked in `where` do not fit; the caller knows their labels and rows."""

    def __init__(self, where: Booleans, fault: str) -> None:
        super().__init__(fault)
        self.where = where


def regular_grid(times: Integers) -> Integers:
    """The grid whose step is the smallest gap."""
    if len(times) == 1:
        return times
    gaps = np.diff(times)
    step = int(gaps.min())
    if (gaps % step).any():
        raise OffGridError(~_in_step(times, _commonest(gaps)), "off the regular grid of the others")
    empty = int(times[-1] - times[0]) // step + 1 - len(times)
    if empty > max(_EMPTY_STEPS, _EMPTY_STEPS_PER_TIME * len(times)):
        crowded = ~_in_step(times, _commonest(gaps))
        if crowded.any() and gaps.max() // step < empty / 2:
            raise OffGridError(crowded, f"out of step, which would leave {empty:,} steps empty")
        before = np.arange(len(times)) <= gaps.argmax()
        raise OffGridError(
            before if before.mean() < 0.5 else ~before,
            f"so far from the others that {empty:,} steps would be empty",
        )
    return np.arange(times[0], times[-1] + 1, step)


def integer_grid(times: Integers) -> Integers:
    """As `regular_grid`, but 202012 followed by 202101 is not taken for a gap of 89."""
    gaps = np.diff(times)
    if len(gaps) > 1 and gaps.min() < gaps.max():
        for size, last in ((100, 53), (10_000, 1231)):
            year, part = np.divmod(times, size)
            coded = (year >= 1800) & (year <= 2200) & (part >= 1) & (part <= last)
            if coded.all() and times[0] // 100 < times[-1] // 100:
                raise OffGridError(
                    coded,
                    "written like dates without separators, which do not count evenly "
                    "(write 2020-01, 2020-W01 or 2020-01-31)",
                )
    return regular_grid(times)


def calendar_grid(days: Integers) -> Integers:
    """The grid through dates: in months if they share a day of the month, else in days."""
    months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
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
