"""Notices on effects that the data bound on one side only, and on a doubtful approximation."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hymik._base.messages import counted, listing, shown
from hymik._model.study import Study
from hymik._routes.laplace.one_sided import OneSided

# The share of the predictors with data whose marginals may be in doubt without a notice.
_FEW = 0.05


def one_sided_slopes(study: Study, sided: OneSided | None) -> list[str]:
    if sided is None:
        return []
    moved = np.abs(sided.loadings(study.problem)[len(study.problem.predictors) :]).sum(axis=1)
    return [name for name, loose in zip(study.labels.fixed[1:], moved[1:], strict=True) if loose]


def of_one_sided(study: Study, sided: OneSided | None) -> Iterator[str]:
    if sided is None or not (slopes := one_sided_slopes(study, sided)):
        return
    predictors = study.problem.predictors
    loose = np.isin(predictors.of_row, sided.rows)[predictors.informative]
    if categories := list(_categories(study, slopes, pd.Series(loose))):
        limit = "no case" if (sided.sides < 0).all() else "the same outcome in every trial"
        cause = f"There is {limit} where {' or '.join(categories)}"
    else:
        cause = f"The covariates predict the response of {loose.sum():,} rows perfectly"
    yield (
        f"{cause}, so the data bound the {counted('slope', slopes)} on one side only. The mean "
        "and the other end of each interval come from the prior. Merge such a category with "
        "another, or give the slope a prior that you believe."
    )


def _categories(study: Study, slopes: list[str], loose: pd.Series) -> Iterator[str]:
    """The levels whose rows are all loose. One may be a reference level, which has no slope."""
    if study.data is None:
        return
    data = study.data[study.problem.predictors.informative]
    for position, column in enumerate(data.columns):
        own = rf"(?<!\w){re.escape(str(column))}(?!\w)"
        if any(re.search(own, name) for name in slopes):
            values = data.iloc[:, position].reset_index(drop=True)
            whole = loose.groupby(values, observed=True, sort=False).all()
            coded = any(re.search(rf"{own}[^:]*\[", name) for name in slopes) or len(whole) == 2
            if coded and whole.any():
                yield f"{shown(column)} is {listing(whole.index[whole.to_numpy()])}"


def of_approximation(doubtful: float | None) -> Iterator[str]:
    if doubtful is not None and doubtful > _FEW:
        yield (
            f"The data say so little that the approximation is in doubt for {doubtful:.0%} of the "
            "predictors, whose posteriors are far from normal. Check the intervals with "
            "model.mcmc(), or give the precisions firmer priors."
        )
