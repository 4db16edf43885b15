"""The public data sets converge with the default priors."""

import numpy as np
import pytest

from support import datasets
from support.choices import label
from support.fitting import fit_problem
from support.tolerance import assert_close

CASES = {
    "covid_norway": ("covid_norway", {"exposure": "population", "temporal": "rw2"}),
    "glasgow": ("glasgow", {"exposure": "expected"}),
    "dengue_poisson": ("dengue_ms", {"exposure": "population"}),
    "dengue_overdispersed": (
        "dengue_ms",
        {"exposure": "population", "family": "negative_binomial"},
    ),
    "germany": ("germany", {}),
}


@pytest.mark.parametrize("case", CASES)
def test_default_priors_give_a_converged_and_sensible_fit(shared, case):
    dataset, options = CASES[case]
    problem = datasets.load(shared, dataset, **options)
    data, fit = problem.data, fit_problem(problem)

    assert fit.converged
    assert np.isfinite(fit.log_marginal_likelihood)
    assert set(fit.hyperparameters.index) == set(problem.hyperparameters)
    assert len(fit.risk) == data["area"].nunique() * data["time"].nunique()
    for table in (fit.hyperparameters, fit.fixed, fit.temporal, fit.spatial, fit.risk):
        assert np.isfinite(table.to_numpy()).all()
        assert (table["sd"] > 0).all()
        assert ((table["q025"] < table["q500"]) & (table["q500"] < table["q975"])).all()

    # Both families of sums of a type IV interaction, whichever of them was kriged.
    for level in ("area", "time"):
        sums = fit.interaction["mean"].groupby(level=level).sum()
        assert_close(sums, 0, atol=1e-8, what=f"sums of the interaction by {level}")
    if problem["family"] == "poisson":  # a vague intercept makes the totals agree
        assert_close(fit.fitted["mean"].sum(), data["cases"].sum(), rtol=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"spatial": "bym2", "family": "negative_binomial"},
        {"spatial": "bym"},
        {"spatial": "leroux"},
        {"spatial": "iid"},
        {"temporal": "ar1"},
        {"temporal": "iid"},
        {"family": "binomial", "trials": "people", "exposure": None},
        {"family": "gaussian", "response": "log_ratio", "exposure": None},
    ],
    ids=label,
)
def test_every_choice_converges_on_glasgow_and_follows_its_data(shared, options):
    problem = datasets.load(shared, "glasgow", exposure="expected")
    data = problem.data
    data["people"] = (50 * data["expected"]).round()
    data["log_ratio"] = np.log(data["cases"] / data["expected"])
    fit = fit_problem(problem.but(**options))
    assert fit.converged
    assert list(fit.hyperparameters.index) == problem.but(**options).hyperparameters
    assert fit.predictor["mean"].corr(data["log_ratio"]) > 0.94


def test_monthly_dengue_peaks_in_the_wet_season(shared):
    options = {"exposure": "population", "family": "negative_binomial", "season": 12}
    fit = fit_problem(datasets.load(shared, "dengue_ms", **options))
    assert fit.converged
    assert fit.season["mean"].idxmax() in (2, 3, 4)
    assert fit.season["q025"].max() > 0 > fit.season["q975"].min()
