"""The posterior of the mean response, where that is not the risk times the exposure."""

from collections.abc import Sequence

from hymik._base.typing import Floats
from hymik._model.families.base import Family


def summarise_expected(
    family: type[Family],
    weights: Floats,
    means: Floats,
    variances: Floats,
    thetas: Floats,
    exposure: Floats,
    probabilities: Sequence[float] | Floats,
) -> Floats:
    raise NotImplementedError
