"""`components="separate"`, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import hymik
from hymik.priors import Fixed, Normal
from support.maps import ARCHIPELAGO
from support.ring import HELD, model, table
from support.tolerance import assert_close

AREAS, TIMES = list(ARCHIPELAGO.areas), 5
GRAPH = hymik.Graph.from_edges(list(ARCHIPELAGO.edges), areas=AREAS)
DATA = table(20, TIMES, areas=AREAS)


def _covariance(adjacency, centred):
    """Of one part, scaled."""
    structure = np.diag(adjacency.sum(axis=1)) - adjacency
    if len(structure) > 1:
        structure *= stats.gmean(np.diag(linalg.pinvh(structure)))
    return linalg.pinvh(structure + (not centred) * np.eye(len(structure)) / len(structure))


@pytest.mark.parametrize("method", ["hymik", "joint", "kriging", "mixed", "pseudoinverse"])
@pytest.mark.parametrize("spatial", ["icar", "bym2"])
def test_a_gaussian_model_is_exact(method, spatial):
    space, adjacency = np.zeros((len(AREAS), len(AREAS))), ARCHIPELAGO.adjacency()
    for part in ARCHIPELAGO.components():
        space[np.ix_(part, part)] = _covariance(adjacency[np.ix_(part, part)], len(part) == 4)
    time = _covariance(np.eye(TIMES, k=1) + np.eye(TIMES, k=-1), True)
    main = space if spatial == "icar" else 0.3 * np.eye(len(AREAS)) + 0.7 * space
    prior = np.kron(main, np.ones_like(time)) + np.kron(np.ones_like(space) + space, time)
    prior, y = 1 + prior / 20, np.log(DATA["cases"].to_numpy() / 20)
    whole = prior + np.eye(len(y)) / 30

    priors = HELD | {"tau_noise": Fixed(30), "intercept": Normal(0, 1)}
    priors |= {"phi": Fixed(0.7)} if spatial == "bym2" else {}
    options = {"family": "gaussian", "exposure": None, "spatial": spatial, "priors": priors}
    fit = model(DATA.assign(cases=y), GRAPH, components="separate", **options).fit(method=method)
    tolerance = 1e-3 if method == "joint" else 1e-6  # it ties δ with a finite κ
    assert_close(fit.predictor["mean"], prior @ linalg.solve(whole, y), atol=tolerance)
    variances = np.diag(prior - prior @ linalg.solve(whole, prior))
    assert_close(fit.predictor["sd"] ** 2, variances, atol=tolerance)
    evidence = stats.multivariate_normal.logpdf(y, cov=whole)
    assert_close(fit.log_marginal_likelihood, evidence, atol=10 * tolerance)


def test_the_multigrid_agrees_with_the_direct_solver():
    built = model(table(20, 12, areas=AREAS), GRAPH, components="separate", priors=HELD)
    direct, iterated = (built.fit(solver=name).predictor for name in ("direct", "multigrid"))
    assert_close(iterated["mean"], direct["mean"], atol=2e-3)
    assert_close(iterated["sd"], direct["sd"], rtol=0.05)


def test_a_connected_map_is_unchanged():
    fits = [model(table(20), components=c, priors=HELD).fit() for c in ("centred", "separate")]
    pd.testing.assert_frame_equal(fits[0].risk, fits[1].risk)


def test_the_order_of_equal_parts_does_not_matter(tmp_path):
    edges, data = [("a", "b"), ("c", "d")], table(20, areas=list("abcd"))
    graphs = [hymik.Graph.from_edges(edges, areas=list(order)) for order in ("abcd", "dcba")]
    fits = [model(data, graph, components="separate", priors=HELD).fit() for graph in graphs]
    assert_close(fits[0].fitted, fits[1].fitted)
    fits[0].save(tmp_path / "fit.hymik")
    assert "over area (in the largest part only)" in str(
        model(data, graphs[0], components="separate")
    )
    again = hymik.load(tmp_path / "fit.hymik")
    assert_close(again.sample(3, seed=0).risk, fits[0].sample(3, seed=0).risk)
