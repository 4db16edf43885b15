"""R-INLA's answers for five real cases, and the tables of Aanes and Storvik."""

import numpy as np
import pandas as pd
import pytest

from support import datasets
from support.fitting import fit_problem
from support.tolerance import assert_close

# On these two, R-INLA's means are off by up to 0.17 and 0.12 sd against HMC.
WIDER = {"covid_paper", "dengue_year"}


@pytest.fixture(scope="module", params=datasets.R_INLA_CASES)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def problem(shared, case):
    return datasets.load_case(shared, case)


@pytest.fixture(scope="module")
def fit(problem):
    result = fit_problem(problem)
    assert result.converged
    return result


@pytest.fixture(scope="module")
def latent(shared, case, problem, fit):
    return _beside_r_inla(shared, case, problem, fit)


def _beside_r_inla(shared, case, problem, fit):
    """Our table and R-INLA's, of the fixed effects followed by the predictor."""
    fixed = datasets.r_inla_parameters(shared, case).drop(problem.hyperparameters)
    predictor = datasets.r_inla_predictor(shared, case, problem)
    assert set(fit.fixed.index) == set(fixed.index)
    ours = pd.concat([fit.fixed.loc[fixed.index], fit.predictor.loc[predictor.index]])
    return ours, pd.concat([fixed, predictor])


def test_means_agree_with_r_inla(case, latent):
    ours, theirs = latent
    errors = (ours["mean"] - theirs["mean"]) / theirs["sd"]
    assert_close(errors, 0, atol=0.2 if case in WIDER else 0.05, what="means, in sds")
    if case in WIDER:
        assert np.sqrt(np.mean(errors**2)) <= 0.04


def test_sds_agree_with_r_inla(shared, case, problem, latent):
    ours, theirs = latent
    if case in WIDER:
        # R-INLA's sds are Laplace's, which the next terms widen here by up to 5%. That they should
        # is shown by MCMC in test_criteria.py, and by quadrature in test_next_terms.py.
        ours = _beside_r_inla(shared, case, problem, fit_problem(problem, mean_correction=False))[0]
    assert_close(ours["sd"], theirs["sd"], atol=0, rtol=0.02)


def test_medians_of_the_hyperparameters_agree_with_r_inla(shared, case, problem, fit):
    theirs = datasets.r_inla_parameters(shared, case).loc[problem.hyperparameters]
    errors = (fit.hyperparameters.loc[theirs.index, "q500"] - theirs["q500"]) / theirs["sd"]
    assert_close(errors, 0, atol=0.2, what=f"medians of {problem.hyperparameters}, in sds")


@pytest.mark.parametrize("study", datasets.PAPER_TABLES)
def test_the_papers_tables_are_reproduced(shared, study):
    intercept, precisions, per_row = datasets.PAPER_TABLES[study]
    problem = datasets.load_case(shared, study)
    fit = fit_problem(problem, mean_correction=False)
    assert fit.converged

    means, sds = np.transpose(precisions)
    errors = (fit.hyperparameters.loc[list(datasets.PRECISIONS), "mean"] - means) / sds
    assert_close(errors, 0, atol=0.25, what="means of the precisions, in sds")
    assert_close(fit.log_marginal_likelihood / len(problem.data), per_row, atol=0.002, rtol=0)
    # Half of the last printed digit, and for Covid a quarter of the printed sd as well.
    slack = 0.0005 + 0.25 * 0.004 if study == "covid_paper" else 0.005
    assert_close(fit.fixed.loc["intercept", "mean"], intercept, atol=slack, rtol=0)
