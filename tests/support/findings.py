"""Joint draws from the dense reference, and summaries of them by pandas."""

import numpy as np
import pandas as pd

from support.fitting import COLUMNS
from support.formulas.dense import DenseFormula
from support.tolerance import assert_close


def summary(draws):
    """The usual columns, for a table with a column for each draw."""
    quantiles = (draws.quantile(p, axis=1) for p in (0.025, 0.5, 0.975))
    return pd.concat([draws.mean(axis=1), draws.std(axis=1), *quantiles], axis=1, keys=COLUMNS)


def latent_draws(dense, draws=20_000):
    laplace = dense.laplace
    noise = np.random.default_rng(1).normal(size=(len(laplace.mean), draws))
    return laplace.mean[:, None] + laplace.covariance_root @ noise


def dense_fitted(problem):
    """Draws of the mean response, in the rows that have a predictor."""
    dense = DenseFormula(problem)
    eta = dense.maps["predictor"] @ latent_draws(dense) + dense.shifts["predictor"][:, None]
    fitted, exposed = eta * (dense.base > 0)[:, None], dense.base > 0
    if problem.family != "gaussian":
        with np.errstate(invalid="ignore"):
            fitted[exposed] = np.exp(dense.likelihood(exposed).log_expected(eta[exposed].T)).T
    return pd.DataFrame(fitted, problem.data.index).dropna(), pd.Series(
        dense.base, problem.data.index
    )


def assert_alike(table, expected, draws=4000):
    """Within about 4.5 standard errors of this many draws."""
    assert table.index.tolist() == expected.index.tolist()
    scale = expected[["sd"]].to_numpy() * [1, 1, 3, 1.3, 3] + 1e-9
    gaps = (table[COLUMNS].to_numpy() - expected.to_numpy()) / scale
    assert_close(gaps, 0, atol=5 / np.sqrt(draws))
