"""Refuse data that leave a direction with a flat prior free to run off."""

from collections.abc import Sequence

import numpy as np

from hymik._base.errors import InputError
from hymik._base.messages import listing
from hymik._base.typing import Booleans, Integers
from hymik._model.problem import Problem


def check_identified(problem: Problem, areas: Sequence[str]) -> None:
    setting, interaction = problem.setting, problem.interaction
    area, time = problem.data_cells
    below, above = problem.likelihood.family.bounds()
    if problem.fixed.precision[0, 0] == 0 and not (below.any() and above.any()):
        raise InputError(
            "The data cannot identify the intercept under a flat prior, because every response is "
            "at the same limit, such as zero. Give the intercept a Normal prior with a positive "
            "precision."
        )
    if setting.jitter:
        return
    extreme = "only zeros on one side of it"
    if not above.all():
        extreme = "only failures on one side of it and only successes on the other"
    side = np.sign(2 * time - (setting.times - 1))

    def held(groups: Integers, size: int) -> Booleans:
        """Whether each group's likelihood falls when its trend is tilted, either way."""
        early, late = side < 0, side > 0
        rising, falling = (late & above) | (early & below), (late & below) | (early & above)
        return (np.bincount(groups, rising, size) > 0) & (np.bincount(groups, falling, size) > 0)

    if interaction is not None and interaction.free_trends:
        loose = [areas[i] for i in np.flatnonzero(~held(area, setting.areas)).tolist()]
        if loose:
            raise InputError(
                "With temporal='rw2' and constraints='gc' each area has a free linear trend, which "
                f"the data cannot identify in {listing(loose)}: there are no "
                f"observations off the middle time, or {extreme}. Use the SC constraints "
                "(constraints='sc'), which remove these trends, or temporal='rw1'."
            )
    if setting.order == 2 and not setting.has_trend and not held(np.zeros_like(area), 1)[0]:
        raise InputError(
            "With temporal='rw2' the linear trend in time is free, and the data cannot identify "
            f"it: there are no observations off the middle time, or {extreme}. "
            "Use temporal='rw1', or add observations at other times."
        )
