"""R-INLA's answers for six formulas on real data."""

import numpy as np
import pandas as pd
import pytest

import hymik
from support import datasets
from support.formulas.fitting import graph_of
from support.tolerance import assert_close

OVERDISPERSED = {"family": "negative_binomial"}
CASES = {
    "pennsylvania_age": ("pennsylvania", "smoking + sex + race + rw1(age) + bym2(area)", {}),
    "glasgow_ar1_leroux": (
        "glasgow",
        "pm10 + jsa + price + ar1(time):leroux(area)",
        {"scale": False},
    ),
    "dengue_lags": (
        "dengue_ms",
        "lag(tmin, lags=6, knots=[16, 20], lag_knots=[3]) + rw1(month, cyclic=True)"
        " + bym2(area, by=year)",
        OVERDISPERSED,
    ),
    "dengue_smooth": (
        "dengue_ms",
        "rw2(pdsi, bins=20) + rw1(month, cyclic=True, by=area) + iid(year) + icar(area)",
        OVERDISPERSED,
    ),
    "ohio_slopes": (
        "ohio",
        "sex + race + icar(area) + decade:icar(area) + rw1(time, by=sex)",
        {},
    ),
    "ohio_shared": ("ohio", "sex + race + icar(area, shared=sex) + rw1(time, by=sex)", {}),
}


@pytest.mark.filterwarnings("ignore:The lags reach back")
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_r_inla(shared, case):
    dataset, terms, options = CASES[case]
    source, parameters = datasets.load(shared, dataset), datasets.r_inla_parameters(shared, case)
    data = source.data
    if dataset == "ohio":
        data = data.assign(decade=(data["time"] - 1978) / 10)
    mixing = [name for name in parameters.index if name.startswith(("phi_", "lambda_"))]
    priors = dict.fromkeys(mixing, hymik.priors.LogitNormal(0, 0.45))
    fit = hymik.Model.from_formula(
        f"cases ~ {terms}",
        data,
        graph_of(source.map),
        time="time" if "time" in data else None,
        exposure="expected" if "expected" in data else "population",
        priors=priors | {"intercept": hymik.priors.Normal(0, 0)},
        **options,
    ).fit()
    assert fit.converged

    theirs = pd.read_csv(shared / "reference" / case / "predictor.csv")
    assert fit.predictor["mean"].isna().equals(theirs["mean"].isna())
    ours, theirs = fit.predictor.dropna(), theirs.dropna()
    errors = (ours["mean"] - theirs["mean"]) / theirs["sd"]
    assert np.sqrt(np.mean(errors**2)) <= 0.06
    assert_close(errors, 0, atol=0.3, what="means, in sds")
    assert_close(ours["sd"], theirs["sd"], atol=0, rtol=0.08)
    theirs = parameters.loc[fit.hyperparameters.index]
    errors = (fit.hyperparameters["q500"] - theirs["q500"]) / theirs["sd"]
    assert_close(errors, 0, atol=0.4, what="medians of the hyperparameters, in sds")
