"""Properties of fits to random small maps with random options."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support.fitting import assert_constraints_hold, assert_matches_dense, fit_problem
from support.maps import Map
from support.problem import HELD_VALUES
from support.tables import example, simulate
from support.tolerance import assert_close

seeds = st.integers(0, 2**16)
splits = st.sampled_from(["auto", "per_area", "per_time"])
options = st.fixed_dictionaries(
    {
        "family": st.sampled_from(["poisson", "negative_binomial"]),
        "temporal": st.sampled_from(["rw2", "rw1"]),
        "interaction": st.sampled_from(["IV", "III", "II", "I", None]),
        "constraints": st.sampled_from(["gc", "sc"]),
        "covariates": st.sampled_from([[], ["x"], ["z", "x"]]),
        "trend": st.booleans(),
        "scale": st.booleans(),
        "jitter": st.sampled_from([0.0, 1e-5, 0.05]),
    }
)
hyperparameters = st.fixed_dictionaries(dict.fromkeys(HELD_VALUES, st.floats(0.5, 200)))


@st.composite
def maps(draw):
    areas = tuple(f"a{i}" for i in range(draw(st.integers(3, 7))))
    edges = draw(st.sets(st.sampled_from(list(combinations(areas, 2)))))
    return Map(areas, tuple(sorted(edges)))


@st.composite
def problems(draw):
    """Rows and responses go missing, but counts at both ends identify each area's trend."""
    area_map, seed = draw(maps()), draw(seeds)
    data = simulate(
        area_map, draw(st.integers(3, 7)), replicates=draw(st.integers(1, 2)), seed=seed
    )
    at_end = data["time"].isin([data["time"].min(), data["time"].max()])
    dropped, blank = np.random.default_rng(seed).random((2, len(data))) < 0.15
    data["cases"] = (data["cases"] + at_end).mask(blank & ~at_end)
    data = data[at_end | ~dropped | (data["area"] == area_map.areas[0])]
    return example(area_map, data, **draw(options)).held(**draw(hyperparameters))


def assert_same_fit(actual, expected, labels=None):
    assert_close(actual.log_marginal_likelihood, expected.log_marginal_likelihood, rtol=0)
    for name in ["fixed", "temporal", "spatial", "interaction", "predictor", "risk", "fitted"]:
        table = getattr(expected, name)
        if table is None:
            continue
        if labels and "area" in table.index.names:
            table = table.rename(labels, level="area")
        assert_close(getattr(actual, name).reindex(table.index), table, rtol=1e-5, what=name)


@given(problems(), splits)
def test_fit_equals_dense(problem, split):
    assert_matches_dense(problem, split=split)


@given(problems(), splits)
def test_constraints_hold(problem, split):
    assert_constraints_hold(fit_problem(problem, split=split), problem)


@given(problems(), seeds)
def test_order_of_rows_does_not_matter(problem, seed):
    shuffled = replace(problem, data=problem.data.sample(frac=1, random_state=seed))
    fit = fit_problem(shuffled)
    assert fit.predictor.index.equals(shuffled.data.index)
    assert_same_fit(fit, fit_problem(problem))


@given(problems(), seeds)
def test_labels_and_order_of_areas_do_not_matter(problem, seed):
    rng, areas = np.random.default_rng(seed), problem.map.areas
    labels = {area: f"0{n}" for area, n in zip(areas, rng.permutation(len(areas)), strict=True)}
    edges = tuple((labels[b], labels[a]) for a, b in reversed(problem.map.edges))
    relabelled = replace(
        problem,
        data=problem.data.assign(area=problem.data["area"].map(labels)),
        map=Map(tuple(sorted(labels.values())), edges),
    )
    assert_same_fit(fit_problem(relabelled), fit_problem(problem), labels)
