"""The order of bands that are written as text, such as <1, 1-4 and 85+, or (-2.5, 0]."""

import re
from collections.abc import Sequence
from itertools import pairwise

# A dash that follows a number or a letter joins them, and is no sign.
_NUMBER = re.compile(r"(?:(?<!\w)(?<!\d )-)?\d+(?:\.\d+)?")
_BELOW = re.compile(r"\W*(<|≤|under|below|less than|-inf|y_lt)", re.IGNORECASE)
# The first letter of a unit of time that follows a number.
_UNIT = re.compile(
    r"\d\W*(?=(?:hour|day|week|month|year|hr|wk|mo|yr)s?\b|[hdwmy]\b)(.)", re.IGNORECASE
)


def band_order(labels: Sequence[str]) -> list[int] | None:
    """Their positions from the lowest band up, or None if their text leaves any doubt."""
    bounds = [[float(number) for number in _NUMBER.findall(label)] for label in labels]
    units = {unit.lower() for label in labels for unit in _UNIT.findall(label)}
    if len(units) > 1 or not all(1 <= len(each) <= 2 and each[0] <= each[-1] for each in bounds):
        return None
    keys = [(each[0], not _BELOW.match(text)) for each, text in zip(bounds, labels, strict=True)]
    order = sorted(range(len(labels)), key=keys.__getitem__)
    apart = all(keys[i] != keys[j] and bounds[i][-1] <= bounds[j][0] for i, j in pairwise(order))
    return order if apart else None
