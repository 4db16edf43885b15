"""The chains against brute-force integration of tiny posteriors that are far from normal."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, softmax

import hymik
from hymik._routes.mcmc import sampling, tuning
from hymik._routes.mcmc.guide import Guide, guide_of
from hymik.priors import Fixed, Gamma, LogitNormal, Normal
from support.chains import assert_within_noise, sampled

SCORES = np.linspace(-5.5, 5.5, 31)


def walk():
    """Three steps of a walk with a free precision, in the eigenvectors of its structure."""
    data = pd.DataFrame({"time": [1, 2, 3], "cases": [0, 0, 4]})
    priors = {"intercept": Normal(0, 1), "tau_time": Gamma(3, 3)}
    model = hymik.Model.from_formula("cases ~ rw1(time)", data, scale=False, priors=priors)
    level, u, v, theta = np.meshgrid(SCORES, SCORES, SCORES, np.linspace(-4.5, 2.5, 31))
    odd, even = u / np.sqrt(2 * np.exp(theta)), v / np.sqrt(18 * np.exp(theta))
    etas = level + np.array([even - odd, -2 * even, even + odd])
    logs = 3 * theta - 3 * np.exp(theta) - (level**2 + u**2 + v**2) / 2
    logs += sum(y * eta - np.exp(eta) for y, eta in zip(data["cases"], etas, strict=True))
    return model, logs, etas, np.exp(theta)


def inflated():
    """A free chance of an extra zero, in a family that is not log-concave."""
    data = pd.DataFrame({"x": [-1, -1, 0, 0, 1, 1], "cases": [0, 0, 0, 1, 0, 5]})
    priors = {"intercept": Normal(0, 1), "x": Normal(0, 1), "zero_probability": LogitNormal(0, 1)}
    family = "zero_inflated_poisson"
    model = hymik.Model.from_formula("cases ~ x", data, family=family, priors=priors)
    level, slope, theta = np.meshgrid(*[np.linspace(-5.5, 5.5, 61)] * 3)
    etas = np.array([level + slope * x for x in data["x"]])
    logs = -(level**2 + slope**2 + theta**2) / 2
    for y, eta in zip(data["cases"], etas, strict=True):
        counted = expit(-theta) * stats.poisson.pmf(y, np.exp(eta))
        logs += np.log(expit(theta) * (y == 0) + counted + 1e-300)
    return model, logs, etas, expit(theta)


def loaded():
    """A free loading, on binary-like data."""
    data = pd.DataFrame({"time": [1, 2, 1, 2], "sex": list("ffmm"), "cases": [0, 3, 1, 0], "n": 3})
    priors = {"intercept": Normal(0, 1), "tau_time": Fixed(0.5)}
    options = {"family": "binomial", "trials": "n", "scale": False, "priors": priors}
    model = hymik.Model.from_formula("cases ~ rw1(time, shared=sex)", data, **options)
    level, u, score = np.meshgrid(*[np.linspace(-5.5, 5.5, 61)] * 3)
    half, loading = u / np.sqrt(2), 1 + score
    etas = level + half * np.array([-1 + 0 * u, 1 + 0 * u, -loading, loading])
    logs = -(level**2 + u**2 + score**2) / 2
    logs += sum(y * e - 3 * np.logaddexp(0, e) for y, e in zip(data["cases"], etas, strict=True))
    return model, logs, etas, loading


def spoil_the_guide(monkeypatch):
    """The Gaussian is off centre and of the wrong width, the proposal too, and both stay so."""

    def poor(study):
        thetas, stand_in = guide_of(study)
        size = len(stand_in.centres)
        corrections = np.array([np.resize([1.0, -0.5], size), np.resize([1.0, -9.0, 0.5], size)])
        centre = thetas.mean(axis=0)
        return Guide(
            centre + 0.7 * (thetas - centre) + thetas.std(axis=0),
            replace(stand_in, centres=stand_in.centres - 0.5, corrections=corrections),
        )

    monkeypatch.setattr(sampling, "guide_of", poor)
    monkeypatch.setattr(tuning, "refitted", lambda kernel, *_: kernel)


def moments(logs, values):
    weights, values = softmax(logs.ravel()), values.reshape(-1, logs.size)
    mean = values @ weights
    return mean, np.sqrt((values - mean[:, None]) ** 2 @ weights)


@pytest.mark.parametrize("poor", [False, True])
@pytest.mark.parametrize("case", [walk, inflated, loaded])
def test_chains_find_the_integrals(case, poor, monkeypatch):
    model, logs, etas, hyperparameter = case()
    if poor:
        spoil_the_guide(monkeypatch)
    run = sampled(model, draws=4000)
    assert_within_noise(run.predictor, *moments(logs, etas), least=400)
    assert_within_noise(run.hyperparameters.tail(1), *moments(logs, hyperparameter), least=400)


@pytest.mark.parametrize("target_accept", [0.9, 0.4])
def test_effect_that_the_data_bound_on_one_side(target_accept):
    """A category without a case leaves half of a vague prior, which ends at a steep wall. At the
    low rate of acceptance, many trajectories fail there and are tried again."""
    data = pd.DataFrame({"group": list("aaabbb"), "cases": [30, 25, 35, 0, 0, 0]})
    priors = {"intercept": Normal(0, 0), "group[T.b]": Normal(0, 0.002)}
    model = hymik.Model.from_formula("cases ~ group", data, priors=priors)
    with pytest.warns(hymik.InputWarning, match="on one side only"):
        run = sampled(model, draws=8000, tune=500, target_accept=target_accept)
    assert run.converged or target_accept < 0.9
    level, slope = np.meshgrid(np.linspace(2.5, 4.5, 61), np.linspace(-200, 5, 2000))
    logs = 90 * level - 3 * np.exp(level) * (1 + np.exp(slope)) - 0.002 * slope**2 / 2
    assert_within_noise(run.fixed, *moments(logs, np.array([level, slope])), least=400)
