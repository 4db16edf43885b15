"""The change of the volume ½log|Q| − ½log|H| over a step in θ, from its gradient at both ends."""

from typing import NamedTuple

import numpy as np

from hymik._base.typing import Booleans, Floats


class Peak(NamedTuple):
    """ℓ(Ax̂) − ½x̂'Qx̂, which is L without the volume and the prior of θ."""

    value: float
    gradient: Floats


def volume_gained(
    step: Floats, rises: tuple[Floats, Floats], peaks: tuple[Peak, Peak], is_variance: Booleans
) -> float:
    """Where the data say little of θ, the volume and the peak are large and nearly cancel. So do
    the rule's errors on them, and the peak's is known."""
    start, end = peaks
    missed = _mean(start.gradient, end.gradient, is_variance) @ step - (end.value - start.value)
    bend = (start.gradient - end.gradient) @ step
    cancelled = np.clip((rises[1] - rises[0]) @ step / bend, 0, 1) if bend else 0.0
    return float(_mean(*rises, is_variance) @ step + cancelled * missed)


def _mean(start: Floats, end: Floats, is_variance: Booleans) -> Floats:
    """Of a gradient over the step. Along a log precision it changes about exponentially."""
    falls = is_variance & (start * end > 0) & (np.abs(start - end) > 1e-6 * np.abs(end))
    mean = (start + end) / 2
    mean[falls] = (end - start)[falls] / np.log(end[falls] / start[falls])
    return mean
