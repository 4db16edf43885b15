"""Every term and family, with every interaction, against the dense calculation."""

import pickle

import numpy as np
import pytest

import hymik
from support.choices import COVERING, label, problem_for
from support.fitting import assert_constraints_hold, assert_matches_dense, build_model, fit_problem
from support.maps import CONNECTED, ONLY_ISLANDS, WITH_PAIR, Map
from support.priors import Fixed, Gamma, PCPhi
from support.tolerance import assert_close

TERMS = [
    {"spatial": "bym2", "temporal": "ar1", "season": 4},
    {"spatial": "bym", "temporal": "iid", "season": 6},
    {"spatial": "leroux", "temporal": "ar1", "trend": True},
    {"spatial": "iid", "temporal": "iid", "trend": True},
]


@pytest.mark.parametrize("options", COVERING, ids=label)
def test_fit_equals_dense(options, split):
    assert_matches_dense(problem_for(options).held(), split=split)


@pytest.mark.parametrize("options", TERMS, ids=label)
class TestTerms:
    @pytest.mark.parametrize("area_map", [CONNECTED, WITH_PAIR, ONLY_ISLANDS])
    def test_on_other_maps(self, options, area_map):
        assert_matches_dense(problem_for(options, area_map).held())

    def test_with_jitter_and_without_scaling(self, options):
        assert_matches_dense(problem_for(options).but(jitter=0.1, scale=False).held())

    @pytest.mark.parametrize("share", [1e-4, 1 - 1e-4])
    def test_near_the_ends_of_their_ranges(self, options, share):
        values = {"phi": share, "lambda": share, "rho": 2 * share - 1}
        assert_matches_dense(problem_for(options).held(**values))

    @pytest.mark.parametrize("method", ["kriging", "joint", "mixed", "pseudoinverse"])
    def test_by_the_other_methods(self, options, method):
        tolerance = 1e-4 if method == "joint" else 1e-6
        assert_matches_dense(problem_for(options).held(), method=method, tolerance=tolerance)

    def test_free_fit_meets_its_constraints_and_pickles(self, options):
        problem = problem_for(options)
        fit = pickle.loads(pickle.dumps(fit_problem(problem)))
        assert fit.converged
        assert list(fit.hyperparameters.index) == problem.hyperparameters
        assert_constraints_hold(fit, problem)


@pytest.mark.parametrize("family", ["binomial", "gaussian"])
@pytest.mark.parametrize("covariates", [[], ["x", "group"]], ids=["pooled", "covariates"])
def test_replicates_and_missing_responses(family, covariates, split):
    problem = problem_for({"family": family, "covariates": covariates}, replicates=2)
    problem.data["cases"] = problem.data["cases"].mask(problem.data.index % 7 < 2)
    assert_matches_dense(problem.held(), split=split)


def test_binary_responses_need_no_trials(split):
    problem = problem_for({}).but(family="binomial", exposure=None)
    problem.data["cases"] = (problem.data["cases"] > 8).astype(int)
    assert_matches_dense(problem.held(), split=split)


def test_cells_in_which_every_trial_succeeds(split):
    problem = problem_for({"family": "binomial"})
    data = problem.data
    data["cases"] = data["cases"].mask(data["area"].isin(["oak", "skye"]), data["tested"])
    assert_matches_dense(problem.held(), split=split)


def test_trend_that_separates_failures_from_successes_is_refused():
    problem = problem_for({"family": "binomial", "temporal": "rw2"})
    data = problem.data
    data["cases"] = data["cases"].mask(
        data["area"] == "oak", data["tested"] * (data["time"] > 2003)
    )
    with pytest.raises(hymik.InputError, match=r"oak.*only successes"):
        build_model(problem)


def test_bounded_hyperparameters_are_reported_on_their_natural_scale():
    problem = problem_for({"spatial": "bym2", "temporal": "ar1"})
    problem = problem.held(except_for=["phi", "rho"], tau_spatial=1e9, tau_temporal=1e9)
    table = fit_problem(problem).hyperparameters
    # With no effects to learn from, the posteriors are the priors.
    assert_close(table.loc[["phi", "rho"], "q500"], [0.5, 0], atol=0.02)
    assert_close(table.loc["rho", "q975"], np.tanh(1.96 / 0.15**0.5 / 2), atol=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "gaussian", "exposure": "expected"}, "takes no exposure"),
        ({"family": "binomial", "exposure": "expected", "trials": None}, "at risk as trials"),
        ({"family": "binomial", "trials": None}, "0 or 1"),
        ({"trials": "cases", "exposure": None}, "takes no trials"),
        ({"season": 1}, "at least 2"),
        ({"season": True}, "whole number"),
        ({"season": 7}, "longer than the 6 times"),
        ({"spatial": "bym2", "priors": {"phi": Fixed(1)}}, "between 0 and 1"),
        ({"temporal": "ar1", "priors": {"rho": Fixed(-1)}}, "between -1 and 1"),
        ({"temporal": "ar1", "priors": {"rho": Gamma(1, 1)}}, "Beta or Fixed or LogitNormal"),
        ({"spatial": "leroux", "priors": {"lambda": PCPhi()}}, "cannot be the prior"),
    ],
)
def test_options_that_do_not_go_together_are_refused(options, message):
    with pytest.raises(hymik.InputError, match=message):
        build_model(problem_for(options))


@pytest.mark.parametrize(
    ("options", "area_map", "times", "message"),
    [
        ({"spatial": "bym2"}, ONLY_ISLANDS, 4, "no area has a neighbour"),
        ({"spatial": "leroux"}, Map(("skye",), ()), 4, "at least 2 areas"),
        ({"temporal": "iid"}, CONNECTED, 1, "at least 2 times"),
        ({"temporal": "ar1", "trend": True}, CONNECTED, 2, "at least 3 times"),
    ],
)
def test_terms_with_nothing_to_work_on_are_refused(options, area_map, times, message):
    with pytest.raises(hymik.InputError, match=message):
        build_model(problem_for(options, area_map, times))
