"""Counts that are marked as lying between bounds."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hymik
from hymik._model.families import FAMILIES
from hymik.priors import Normal
from pictures.examples import numbers, page
from support.ring import HELD, RING, marked, model, said, table
from support.tolerance import assert_close

SMALL = {"<5": (0, 4)}
FULL = table(4)
DATA = marked(FULL)
HIDDEN = (FULL["cases"] < 5).to_numpy()


@pytest.fixture(scope="module")
def fit():
    return model(DATA, suppressed=SMALL, priors=HELD).fit()


def test_the_risk_is_no_longer_too_high(fit):
    assert abs(fit.risk["mean"].mean() - 1) < 0.08
    blank = FULL.assign(cases=FULL["cases"].mask(HIDDEN))
    with pytest.warns(hymik.InputWarning, match=r"none from 0 to 4.*'<5': \(0, 4\)"):
        assert model(blank, priors=HELD).fit().risk["mean"].mean() > 1.4


def test_a_level_alone_has_the_posterior_and_criteria_of_quadrature():
    options = {"exposure": "expected", "suppressed": SMALL, "priors": {"intercept": Normal(0, 1)}}
    built = hymik.Model.from_formula("cases ~ 1", DATA, **options)
    level = np.linspace(-0.5, 0.5, 2001)[:, None]
    law, cases = stats.poisson(FULL["expected"].to_numpy() * np.exp(level)), FULL["cases"].values
    rows = np.where(HIDDEN, law.cdf(4), law.pmf(cases))
    joint = rows.prod(axis=1) * stats.norm.pdf(level[:, 0])
    mass = joint / joint.sum()
    mean = mass @ level[:, 0]
    sd, cpo = np.sqrt(mass @ (level[:, 0] - mean) ** 2), 1 / (mass @ (1 / rows))
    pit = cpo * (mass @ (law.cdf(np.maximum(cases, 4)) / rows)) - cpo / 2

    fit = built.fit()
    assert_close(fit.fixed.iloc[0, :2], [mean, sd], atol=2e-4)
    assert_close(fit.log_marginal_likelihood, np.log(joint.sum() * 5e-4), atol=2e-3)
    assert_close(fit.cpo, cpo, rtol=3e-3)
    assert_close(fit.pit, pit, atol=1e-3)
    chains = built.mcmc(draws=600, tune=200, chains=2, seed=1, threads=1)
    assert_close(chains.fixed.iloc[0, :2], [mean, sd], atol=sd / 6)


@pytest.mark.parametrize("family", [name for name, kind in FAMILIES.items() if kind.counts])
def test_every_family_finds_the_mean(family):
    data = marked(table(6, 20), 4).assign(people=300)
    size = "trials" if FAMILIES[family].denominator == "trials" else "exposure"
    options = {size: "people", "family": family, "suppressed": {"<4": (0, 3)}}
    fit = hymik.Model.from_formula("cases ~ iid(area)", data, **options).fit(integration="mode")
    assert fit.converged
    assert abs(fit.fitted["mean"].mean() - 6) < 0.4


def test_it_is_saved_pickled_compared_and_cut(fit, tmp_path):
    fit.save(tmp_path / "fit.hymik")
    for again in (hymik.load(tmp_path / "fit.hymik"), pickle.loads(pickle.dumps(fit))):
        assert_close(again.sample(5, seed=1).risk, fit.sample(5, seed=1).risk)
        assert_close(hymik.compare({"a": fit, "b": again})["difference"], 0)
    with pytest.raises(hymik.InputError, match="different data"):
        hymik.compare({"a": fit, "b": model(FULL, priors=HELD).fit()})
    pieces = model(DATA, suppressed=SMALL, priors=HELD).fit_partitioned(2, threads=1)
    assert abs(pieces.risk["mean"].mean() - 1) < 0.1


def test_a_suppressed_count_is_never_given_as_a_number(fit, tmp_path):
    series = page(fit, tmp_path)[1]["grid"]["series"]
    assert numbers(series["count"]).tolist() == FULL["cases"].mask(HIDDEN, -1).tolist()
    assert np.isnan(numbers(series["observed"])).tolist() == HIDDEN.tolist()
    assert f"and {HIDDEN.sum()} suppressed counts" in str(fit)


@pytest.mark.parametrize(
    ("written", "mark"), [("-", "-"), ("\u2013", "-"), (None, ""), (-1, -1), ("-1.0", -1)]
)
def test_a_mark_may_mean_zero(written, mark):
    full = table(1)
    data = full.assign(cases=full["cases"].astype(object).mask(full["cases"] == 0, written))
    rows = model(data, suppressed={mark: (0, 0)})._study.rows
    assert rows.response.tolist() == full["cases"].tolist()
    assert rows.lowest is None


def test_the_error_for_a_mark_names_its_bounds():
    with pytest.raises(hymik.InputError, match=r"--suppressed='<5=0,4'.*means zero"):
        model(DATA)


def test_bounds_stop_at_the_trials_and_need_an_exposure():
    data = DATA.assign(n=np.where(HIDDEN, 3, 50))
    options = {"exposure": None, "trials": "n", "family": "binomial", "suppressed": SMALL}
    assert np.nanmax(model(data, **options)._study.rows.highest) == 3
    with pytest.raises(hymik.InputError, match="zero under a positive count"):
        model(DATA.assign(expected=1.0 * ~HIDDEN), suppressed={"<5": (1, 4)})


def test_shown_zeros_and_a_lost_mark_are_noticed():
    data = DATA.assign(cases=DATA["cases"].mask(FULL["cases"] < 2, "0"))
    assert "'<5': (1, 4)" in said(model, data, suppressed=SMALL)[0]
    assert not said(model, data, suppressed={"< 5": (1, 4)})
    blank = FULL.assign(cases=FULL["cases"].mask(HIDDEN))
    assert "lacks the mark '<5'" in said(model, blank, suppressed=SMALL)[0]


@pytest.mark.parametrize(
    "given", ["<5", {"<5": 4}, {"<5": (4, 0)}, {"<5": (-1, 4)}, {"<5": (0, 4.5)}, {"<5": (5, 1e9)}]
)
def test_bad_bounds_are_refused(given):
    with pytest.raises(hymik.InputError, match=r"bound|suppressed"):
        model(DATA, suppressed=given)


def test_a_measurement_has_no_suppressed_counts():
    with pytest.raises(hymik.InputError, match="suppressed is for counts"):
        hymik.Model.from_formula("cases ~ 1", DATA, RING, family="gaussian", suppressed=SMALL)


def test_expected_counts_take_the_middle():
    data = pd.DataFrame({"cases": ["<5", "10"], "people": [100, 300]})
    found = hymik.expected_counts(data, response="cases", population="people", suppressed=SMALL)
    assert_close(found, [3, 9])
