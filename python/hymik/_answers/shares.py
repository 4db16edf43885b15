"""How the variance of the predictor over the grid divides among its patterns.

As in Adin et al. (2017), the field f = α + γ + δ splits into its means over time, its means over
areas and the rest, whose variances add up to that of f whatever the constraints. A linear trend
counts as part of f. The season and the covariates each add the variance of their own term.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.sampler import Sampler
from hymik._base.typing import Floats

if TYPE_CHECKING:
    from hymik._api.fit import Fit

# On a large grid draws are dear, and the shares vary little among them.
_DRAWS, _FEWER_DRAWS, _MANY_CELLS = 2000, 400, 20_000


def variance_shares(fit: "Fit") -> pd.DataFrame:
    where = fit._labels.predictor_of_cell
    draws = _DRAWS if len(where) < _MANY_CELLS else _FEWER_DRAWS
    covariates = fit._model._problem.predictors.covariates[where[where >= 0]]
    covariates = covariates[:, : covariates.shape[1] - fit._model._chosen.trend]
    covariates = covariates - covariates.mean(axis=0)
    covariance = covariates.T @ covariates / len(covariates)
    batches = Sampler(fit, draws, np.random.default_rng(0)).batches()
    variances = pd.concat([_variances(fit, batch.outputs, covariance) for batch in batches])
    shares = variances.to_numpy() / variances.to_numpy().sum(axis=1, keepdims=True)
    index = pd.Index(variances.columns, name="name")
    return pd.DataFrame(summaries.of_draws(shares), index=index, columns=summaries.COLUMNS)


def _variances(fit: "Fit", outputs: Floats, covariance: Floats) -> pd.DataFrame:
    values = {name: outputs[:, where] for name, where in fit._labels.outputs.items()}
    over_areas, over_time = values["spatial"], values["temporal"]
    steps, others = np.arange(over_time.shape[1]), {}
    if fit._model._chosen.trend:
        over_time = over_time + values["fixed"][:, -1:] * steps
    if "interaction" in values:
        delta = values["interaction"].reshape(len(outputs), len(steps), -1)
        by_area, by_time = delta.mean(axis=1), delta.mean(axis=2)
        over_areas, over_time = over_areas + by_area, over_time + by_time
        others["interaction"] = (delta - by_area[:, None] - by_time[:, :, None]).var(axis=(1, 2))
    if "season" in values:
        others["season"] = values["season"][:, steps % values["season"].shape[1]].var(axis=1)
    if len(covariance):
        slopes = values["fixed"][:, 1 : 1 + len(covariance)]
        others["covariates"] = np.sum(slopes @ covariance * slopes, axis=1)
    return pd.DataFrame(
        {"spatial": over_areas.var(axis=1), "temporal": over_time.var(axis=1), **others}
    )
