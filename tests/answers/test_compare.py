from dataclasses import replace

import numpy as np
import pytest

import hymik
from support import tables
from support.fitting import fit_problem
from support.maps import CONNECTED
from support.priors import Normal
from support.tolerance import assert_close

PROBLEM = tables.example(CONNECTED, tables.simulate(CONNECTED, level=60))


def fit(data=PROBLEM.data, **options):
    return fit_problem(replace(PROBLEM, data=data).but(**options).held(), threads=1)


@pytest.mark.parametrize(("by", "sign"), [("waic", 1), ("dic", 1), ("log_cpo", -1)])
def test_the_best_comes_first(by, sign):
    fits = {"additive": fit(interaction=None), "full": fit(interaction="I")}
    table = hymik.compare(fits, by=by)
    assert list(table.index) == ["full", "additive"]
    assert list(table["model"]) == ["interaction=I", "interaction=None"]
    gap = sign * (fits["additive"].criteria[by] - fits["full"].criteria[by])
    assert_close(table["difference"], [0, gap])
    assert list(hymik.compare(list(fits.values())).index) == [1, 0]


def test_rows_in_another_order_are_paired():
    first, second = fit(), fit(interaction="II")
    shuffled = fit(PROBLEM.data.sample(frac=1, random_state=0), interaction="II")
    error = np.sqrt(30 * np.var(np.log(first.cpo / second.cpo)))
    for other in (second, shuffled):
        assert_close(hymik.compare([first, other], by="log_cpo")["difference_se"], [0, error])


@pytest.mark.parametrize(
    "other",
    [
        lambda: fit(PROBLEM.data[1:]),
        lambda: fit(PROBLEM.data.assign(cases=PROBLEM.data["cases"] + (PROBLEM.data.index == 3))),
        lambda: fit(family="gaussian", exposure=None, priors={"intercept": Normal(60, 0.001)}),
        lambda: "a model",
    ],
)
def test_other_data_are_refused(other):
    with pytest.raises(hymik.InputError, match=r"different data|density|Model\.fit"):
        hymik.compare([fit(), other()])


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ([{}, {"interaction": "I"}, {"family": "negative_binomial"}], [True] * 3),
        ([{"temporal": "rw2"}, {"temporal": "rw2", "constraints": "sc"}], [False] * 2),
        ([{"temporal": "rw2"}, {"temporal": "rw2", "spatial": "bym2"}], [True] * 2),
        ([{}, {"temporal": "ar1"}, {"temporal": "rw2"}], [True, True, False]),
        ([{}, {"covariates": ["x"], "priors": {"slopes": Normal(0, 0)}}], [False] * 2),
    ],
)
def test_marginal_likelihoods_need_the_same_flat_priors(options, shown):
    fits = [fit(**each) for each in options]
    expected = np.where(shown, [each.log_marginal_likelihood for each in fits], np.nan)
    assert_close(hymik.compare(fits).sort_index()["log_marginal_likelihood"], expected)


def test_a_flat_prior_on_an_sd_makes_the_evidence_incomparable():
    graph = hymik.Graph.from_edges(list(CONNECTED.edges))

    def of_areas(priors):
        keywords = {"exposure": "expected", "priors": priors}
        return hymik.Model.from_formula("cases ~ icar(area)", PROBLEM.data, graph, **keywords).fit()

    fits = {"flat": of_areas({"tau_area": hymik.priors.FlatSD()}), "default": of_areas({})}
    assert hymik.compare(fits)["log_marginal_likelihood"].isna().all()
