"""Simulation-based calibration (Talts et al. 2018): if the truth comes from the prior and the data
from the truth, then the truth's rank among exact draws is uniform."""

import numpy as np
import pandas as pd
from scipy import stats

import hymik
from hymik.priors import Gamma, Normal
from support.chains import sampled
from support.formulas.fitting import graph_of
from support.maps import WITH_PAIR

FORMULA = "cases ~ rw1(time) + icar(area) + rw1(time):icar(area)"
TIMES, REPLICATES, THINNING, DRAWS = 4, 100, 4, 19
SHAPE, RATE = 3.0, 2.0


def root(structure):
    values, vectors = np.linalg.eigh(structure)
    return vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])


def ranks(seed):
    """Of the precisions, the intercept, two predictors, and the log likelihood."""
    rng, adjacency = np.random.default_rng(seed), WITH_PAIR.adjacency()
    steps, areas = np.diff(np.eye(TIMES), axis=0), len(adjacency)
    in_time, in_space = root(steps.T @ steps), root(np.diag(adjacency.sum(axis=1)) - adjacency)
    roots = [
        np.kron(in_time, np.ones((areas, 1))),
        np.kron(np.ones((TIMES, 1)), in_space),
        np.kron(in_time, in_space),
    ]
    taus, level = rng.gamma(SHAPE, 1 / RATE, 3), rng.normal(-0.5, 1)
    eta = level + sum(
        B @ rng.normal(size=B.shape[1]) / t**0.5 for B, t in zip(roots, taus, strict=True)
    )
    data = pd.MultiIndex.from_product([range(TIMES), WITH_PAIR.areas], names=["time", "area"])
    data = data.to_frame(index=False).assign(cases=(cases := rng.poisson(np.exp(eta))))

    priors = dict.fromkeys(["tau_time", "tau_area", "tau_time_area"], Gamma(SHAPE, RATE))
    priors["intercept"] = Normal(-0.5, 1)
    model = hymik.Model.from_formula(FORMULA, data, graph_of(WITH_PAIR), scale=False, priors=priors)
    chains = sampled(model, seed, draws=THINNING * DRAWS, tune=40, chains=1)._tables
    ((_, etas),) = chains.trace.predictors(chains.study.problem, chains.labels.predictor_of_row)

    def watched(taus, level, eta):
        return np.column_stack(
            [taus, level, eta[:, [0, -1]], eta @ cases - np.exp(eta).sum(axis=1)]
        )

    draws = watched(np.exp(chains.trace.thetas[0]), chains.trace.effects[0, :, 0], etas[0])
    return np.sum(draws[::THINNING] < watched(taus[None], [level], eta[None]), axis=0)


def p_values(found):
    """For each quantity, of a shift in the ranks and of a change in their spread."""
    rng = np.random.default_rng(0)
    scores = stats.norm.ppf((found + rng.random(found.shape)) / (DRAWS + 1))
    shifts = stats.norm.cdf(scores.sum(axis=0) / np.sqrt(len(scores)))
    below = np.array([shifts, stats.chi2.cdf(np.sum(scores**2, axis=0), len(scores))])
    return 2 * np.minimum(below, 1 - below)


def test_ranks_of_the_truth_are_uniform():
    values = p_values(np.array([ranks(seed) for seed in range(REPLICATES)]))
    assert values.min() > 0.002 / values.size
