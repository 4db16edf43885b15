"""Slopes as rate ratios or odds ratios."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.approximation import Approximation
from hymik._answers.chains import Chains
from hymik._answers.findings.covariate import lag_places
from hymik._answers.marginals import Mixture
from hymik._answers.tables import Estimates
from hymik._base.errors import InputError
from hymik._base.messages import counted, listing
from hymik._base.options import number
from hymik._base.typing import Floats, Integers
from hymik._model.families import Family
from hymik._model.study import Study


def ratio_name(study: Study) -> str:
    if (link := study.labels.family.link_name) == "identity":
        raise InputError(
            "A Gaussian model's effects are differences in the response, and not ratios. Read "
            "them in fit.fixed or fit.curve(column)."
        )
    return "rate ratio" if link == "log" else "odds ratio"


def ratios(fit: Estimates, per: Mapping[str, Any] | None) -> pd.DataFrame:
    name, study = ratio_name(fit.study), fit.study
    lagged = {each for *_, own in lag_places(study) for each in study.rows.covariate_names[own]}
    slopes = [each for each in fit.labels.fixed[1:] if each not in lagged]
    if not isinstance(per := {} if per is None else per, Mapping | pd.Series):
        raise InputError("per takes a step for each slope by its name, such as {'pm10': 10}.")
    if unknown := [key for key in dict(per) if key not in slopes]:
        raise InputError(
            f"per names the {counted('slope', unknown)}, which the model lacks. It has "
            f"{listing(slopes, 30) or 'none'}."
        )
    steps = np.array([number(f"per[{each!r}]", per.get(each, 1)) for each in slopes])
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(fit, Chains):
            drawn = fit.trace.output(fit.labels, "fixed").reshape(-1, len(fit.labels.fixed))
            where = [fit.labels.fixed.index(each) for each in slopes]
            values = summaries.of_draws(np.exp(drawn[:, where] * steps))
        else:
            logs = fit.fixed.loc[slopes, summaries.COLUMNS].to_numpy() * steps[:, None]
            mean, variance = Family.risk_moments(logs[:, 0], logs[:, 1] ** 2)
            values = np.column_stack([mean, np.sqrt(variance), np.exp(np.sort(logs[:, 2:]))])
            if isinstance(fit, Approximation):
                values[:, :2] = _moments(fit, slopes, steps)
    table = pd.DataFrame(values, pd.Index(slopes, name="name"), summaries.COLUMNS)
    table.attrs["quantity"] = name
    return table


def _moments(fit: Approximation, slopes: list[str], steps: Floats) -> Floats:
    """From the slopes' whole marginals, since a skewed one is far from giving a lognormal."""

    def summary(mixture: Mixture, own: Integers) -> Floats:
        scaled = mixture.means * steps[own], mixture.variances * steps[own] ** 2
        return np.column_stack(summaries.moments(mixture.weights, *Family.risk_moments(*scaled)))

    where = fit.positions("fixed")[[fit.labels.fixed.index(each) for each in slopes]]
    return np.nan_to_num(fit.marginals.summarise(where, summary), nan=np.inf, posinf=np.inf)
