"""The probability that a risk is above a threshold."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hymik._base.errors import InputError
from hymik._base.options import number

if TYPE_CHECKING:
    from hymik._api.fit import Fit


def exceedance(fit: "Fit", threshold: float) -> pd.Series:
    labels = fit._labels
    with np.errstate(all="ignore"):
        limit = labels.family.link(np.array(number("threshold", threshold)))
    if not np.isfinite(limit):
        low, high = labels.family.inverse_link(np.array([-np.inf, np.inf]))
        raise InputError(
            f"threshold={threshold!r} is outside the range of this model's risk. Give a value "
            f"strictly between {low:g} and {high:g}, on the scale of fit.risk."
        )
    above = sum(
        weight * ndtr((means - limit) / np.sqrt(variances))
        for weight, means, variances in zip(*fit._mixture("predictors"), strict=True)
    )
    where = labels.predictor_of_cell
    values = np.where(where < 0, np.nan, np.minimum(above, 1)[where])
    return pd.Series(values, index=labels.cells, name="exceedance")
