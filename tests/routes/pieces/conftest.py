from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hymik
from support.maps import lattice


@pytest.fixture(scope="session")
def graph():
    grid = lattice(4, 6)
    return hymik.Graph.from_edges(grid.edges, grid.areas)


@pytest.fixture
def data(graph):
    """Shuffled counts with a covariate, in three bands of two columns each."""
    table, _ = hymik.simulate(graph, 5, exposure=40.0, covariates=["x"], fixed={"x": 0.2}, seed=3)
    table["band"] = [("west", "middle", "east")[int(area[-1]) // 2] for area in table["area"]]
    return table.iloc[np.random.default_rng(0).permutation(len(table))].copy()


@pytest.fixture
def build(graph):
    def model(data, graph=graph, **options):
        names = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
        return hymik.Model(data, graph, **names, **({"covariates": ["x"]} | options))

    return model


@pytest.fixture
def pool():
    with ThreadPoolExecutor(1) as executor:
        yield executor
