"""Arrays as base64 text, which values.js reads."""

import base64
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hymik._base.typing import Floats
from hymik._pictures.plots.scale import Colouring

BAND = ("low", "median", "high")
ALL_DIGITS = 7
# A larger array keeps only the digits that the page prints.
_MOST_IN_FULL = 20_000
# The powers of ten of the least number above zero, and of the one that stands for infinity.
_LEAST, _ENDLESS = -37, 39
_BLOCK = 1 << 18


def typed(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def colours(colouring: Colouring) -> dict[str, Any]:
    """With enough digits to tell values apart when they vary little around their centre."""
    scale = colouring.scale
    size = abs(scale.centre) if scale.link == "identity" else 0.5
    digits = min(3 + int(math.log10(max(size / colouring.above, 1))), ALL_DIGITS)
    reach = {"below": colouring.below, "above": colouring.above, "ticks": colouring.ticks}
    return {"scale": vars(scale), "digits": digits, **reach}


def packed(arrays: Mapping[str, Floats], printed: int, guarded: bool) -> dict[str, Any]:
    """`guarded` keeps only the printed digits: from many, a count could be worked back."""
    return {
        name: decimals(values, printed if guarded or values.size > _MOST_IN_FULL else ALL_DIGITS)
        for name, values in arrays.items()
    }


def decimals(values: Floats, digits: int) -> dict[str, Any]:
    """The values to so many significant digits, in a byte or two each if neighbours are alike.

    Each is replaced by its rank among all such decimals. The steps from one rank to the next have
    their sign in the lowest bit, and go seven bits to a byte, whose eighth says that more follow.
    The digits are decimal so that the page, which prints them, does not round a second time.
    """
    flat, parts, last = values.ravel(), [], 0
    for start in range(0, len(flat), _BLOCK):
        ranks = _ranks(flat[start : start + _BLOCK], digits)
        steps, last = np.diff(ranks, prepend=last), ranks[-1]
        rest = (2 * np.abs(steps) - (steps < 0))[:, None] >> np.arange(0, 35, 7)
        used = (rest > 0) | (np.arange(5) == 0)
        parts.append((rest & 127 | (rest > 127) << 7)[used].astype(np.uint8).tobytes())
    text = base64.b64encode(b"".join(parts)).decode()
    return {"count": len(flat), "digits": digits, "least": _LEAST, "steps": text}


def _ranks(values: Floats, digits: int) -> NDArray[np.int64]:
    """Zero has the rank 0, NaN has 1, and the least positive number 2."""
    first, sizes = 10 ** (digits - 1), np.minimum(np.abs(values), 10.0**_ENDLESS)
    with np.errstate(all="ignore"):
        powers = np.floor(np.log10(sizes))
        leading = np.round(sizes / 10**powers * first)
        ranks = np.sign(values) * (2 + (powers - _LEAST) * 9 * first + leading - first)
    return np.where(np.isnan(values), 1, np.where(powers >= _LEAST, ranks, 0)).astype(np.int64)
