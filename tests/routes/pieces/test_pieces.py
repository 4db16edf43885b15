import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import hymik
from hymik._routes.pieces.balance import balanced_groups, induced


def parts(adjacency, members):
    return connected_components(induced(adjacency, np.flatnonzero(members)), directed=False)[0]


@given(st.integers(1, 40), st.integers(0, 10**6), st.floats(0, 1))
def test_any_graph_gives_the_number_of_groups_each_connected_where_it_can_be(size, seed, share):
    links = np.triu(np.random.default_rng(seed).random((size, size)) < 2.5 / size, 1)
    adjacency = sparse.csr_array((links | links.T).astype(float))
    count = 1 + int(share * (size - 1))
    group = balanced_groups(adjacency, count)
    component = connected_components(adjacency, directed=False)[1]
    assert set(group) == set(range(count))
    for each in range(count):
        assert parts(adjacency, group == each) == len(set(component[group == each]))


@pytest.mark.parametrize(("name", "count"), [("germany", 7), ("spain", 47)])
def test_groups_on_real_maps_are_balanced(shared, name, count):
    graph = hymik.Graph.read(shared / "data" / name / "neighbours.csv")
    sizes = np.bincount(balanced_groups(graph.adjacency, count))
    assert sizes.max() < 1.25 * sizes.mean()
    assert sizes.min() > 0.75 * sizes.mean()


def test_a_column_a_mapping_and_a_series_agree(data, build, pool):
    bands = data.groupby("area")["band"].first()
    model = build(data[data["area"] != "r0c0"], covariates=(), interaction=None)
    for groups in ("band", bands[::-1], {**bands, "elsewhere": "north"}):
        fit = model.fit_partitioned(groups, 0, pool, integration="mode")
        assert fit.groups.to_dict() == bands.to_dict()


@pytest.mark.parametrize("options", [{}, {"spatial": "bym2"}, {"temporal": "rw2"}])
def test_lone_areas_and_scattered_groups_are_widened(data, graph, build, pool, options):
    groups = dict.fromkeys(graph.areas, "rest") | {"r3c5": "lone", "r0c0": "far", "r0c4": "far"}
    fit = build(data, **options).fit_partitioned(groups, 0, pool, integration="mode")
    assert fit.converged
    assert fit.diagnostics["widened"] == {"far": 3, "lone": 2}
    assert fit.pieces["far"].spatial.index.tolist() == [f"r0c{j}" for j in range(5)]
    assert fit.risk.notna().all().all()


@pytest.mark.parametrize("response", [np.nan, 0])
def test_a_piece_without_data_grows_until_it_has_some(data, build, pool, response):
    data["cases"] = data["cases"].where(data["band"] != "west", response)
    fit = build(data).fit_partitioned("band", 0, pool, integration="mode")
    assert fit.diagnostics["widened"] == {"west": 4}
    assert np.isfinite(fit.predictor).all().all()


def test_a_piece_grows_until_it_identifies_the_trend(data, build, pool):
    early = data[(data["band"] != "west") | (data["time"] == data["time"].min())]
    model = build(early, temporal="rw2", constraints="sc")
    fit = model.fit_partitioned("band", 0, pool, integration="mode")
    assert fit.diagnostics["widened"] == {"west": 4}
    assert fit.pieces["west"].temporal.index.tolist() == sorted(set(data["time"]))


def test_an_island_alone_borrows_a_group(data, graph, build, pool):
    links = sparse.block_diag([graph.adjacency, [[0]]])
    wider = hymik.Graph.from_adjacency(links, [*graph.areas, "isle"])
    isle = data[data["area"] == "r0c0"].assign(area="isle", band="sea")
    fit = build(pd.concat([data, isle]), wider).fit_partitioned("band", 0, pool, integration="mode")
    assert fit.diagnostics["widened"] == {"sea": 8}
    assert fit.risk.loc["isle", "sd"].max() < 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), "at least 1"),
        ((True,), "whole number"),
        ((25,), "more than the 24 areas"),
        ((2.5,), "whole number"),
        (([1, 2],), "not a list"),
        (("bands",), "Did you mean 'band'"),
        (("time",), "more than one group"),
        (({"r0c0": 1},), "no group for areas 'r0c1'"),
        (({},), "no group for areas 'r0c0'"),
        ((2, -1), "overlap must be"),
        ((2, 1, "dask"), "executor takes"),
    ],
)
def test_bad_arguments_are_named(data, build, arguments, message):
    with pytest.raises(hymik.InputError, match=message):
        build(data).fit_partitioned(*arguments)
