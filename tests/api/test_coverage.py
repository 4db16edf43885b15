"""Intervals for the risks cover the truth as often as they claim, on data drawn from the model."""

import math

import numpy as np
import pytest

import hymik
from support.maps import lattice

SETS = 24
PRECISIONS = ("tau_temporal", "tau_spatial", "tau_interaction")


def shares_below_and_above(seed, expected, options):
    rng = np.random.default_rng(seed)
    graph = hymik.Graph.from_edges(lattice(6, 6).edges)
    # The default prior: each sd is exponential, and exceeds 1 with probability 0.01.
    precisions = {name: rng.exponential(-1 / math.log(0.01)) ** -2 for name in PRECISIONS}
    data, truth = hymik.simulate(
        graph, 8, hyperparameters=precisions, exposure=expected, seed=rng, **options
    )
    columns = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
    risk = hymik.Model(data, graph, **columns, **options).fit(threads=1).risk
    assert risk.notna().all(axis=None)
    return (truth.risk < risk["q025"]).mean(), (truth.risk > risk["q975"]).mean()


@pytest.mark.parametrize(
    ("expected", "options"),
    [(3, {}), (30, {"temporal": "rw2", "constraints": "sc"})],
    ids=["rare", "common"],
)
def test_95_percent_intervals_cover_the_true_risks(expected, options):
    tails = [shares_below_and_above(seed, expected, options) for seed in range(SETS)]
    below, above = np.mean(tails, axis=0)
    assert 0.93 <= 1 - below - above <= 0.97
    assert min(below, above) > 0.0125
