"""Recognising integers that spell a calendar, as 20154 and 20161 do, and so do not count evenly."""

from collections import Counter

import numpy as np

from hymik._base.typing import Integers
from hymik._files.date_formats import by_format
from hymik._tables.spellings import read_ticks

# Each format, with the numbers of digits that it may have. A number has lost any leading zero.
_FORMATS = {
    "%Y%q": (5, 6),
    "%Y%m": (5, 6),
    "%Y%V": (5, 6),
    "%Y%j": (7,),
    "%Y%m%d": (8,),
    "%y%q": (3,),
    "%y%m": (4,),
    "%y%V": (4,),
    "%y%m%d": (6,),
    "%q%Y": (5,),
    "%m%Y": (6,),
    "%m%y": (4,),
    "%d%m%Y": (8,),
    "%m%d%Y": (8,),
}
_YEARS = range(1800, 2201)


def calendar_code(times: Integers) -> str | None:
    """The date format that explains the gaps in these sorted, distinct numbers, if one does."""
    gaps = np.diff(times)
    if len(gaps) < 2 or gaps.min() == gaps.max() or times[0] < 100:
        return None
    sizes = {form: size for form in _FORMATS if (size := _steps_as(times, form))}
    if sizes:
        return min(sizes, key=sizes.__getitem__)
    # Six or eight digits that start with a year are no count, even if some are no valid date.
    for form, size, last in (("%Y%V", 100, 53), ("%Y%m%d", 10_000, 1231)):
        year, part = np.divmod(times, size)
        if np.isin(year, _YEARS).all() and part.max() <= last and np.ptp(times // 100):
            return form
    # Nor are numbers that start again with each year, as weeks from 0 or parts of other sizes do.
    if times[-1] < 10_000 and _starts_again(times, 100, 53):
        return "%y%V"
    return "%Y%q" if times[0] // 10 in _YEARS and _starts_again(times, 10, 6) else None


def _starts_again(times: Integers, size: int, last: int) -> bool:
    """Whether the last digits count up without a gap, and go back to 0 or 1 at each jump."""
    part = times % size
    jumps = np.diff(times) > 1
    repeats = len(times) - len(np.unique(part))
    return bool(part.max() <= last and (part[1:][jumps] <= 1).all() and repeats > 1)


def _steps_as(times: Integers, form: str) -> int | None:
    """The size of the grid in this format, if the numbers are believable as such dates."""
    read, lengths, labels = by_format(form), _FORMATS[form], []
    for number in times.tolist():
        text = str(number).zfill(lengths[0])
        label = read(text) if len(text) in lengths else None
        if label is None or int(label[:4]) not in _YEARS:
            return None
        labels.append(label)
    ticks = np.unique([each.number for each in read_ticks(labels) if each])
    if len(ticks) < 2 or (size := _size(ticks)) >= _size(times):
        return None
    # They may be years or days, so the calendar must fill its grid, or repeat its seasons.
    seasons = Counter(label[4:] for label in labels)
    returning = len(seasons) > 1 and min(seasons.values()) > 1
    return size if returning or 5 * len(times) >= 3 * size else None


def _size(times: Integers) -> int:
    return int((times[-1] - times[0]) // np.gcd.reduce(np.diff(times))) + 1
