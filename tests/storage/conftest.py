from itertools import pairwise

import numpy as np
import pytest

import hymik


@pytest.fixture(scope="session")
def graph():
    areas = ["01", "NA", "=1+1", "Tromsø", "e", "isle"]
    line = hymik.Graph.from_edges(pairwise(areas[:5]), areas)
    return line.with_centroids({area: (i, i * i) for i, area in enumerate(areas)})


@pytest.fixture
def data(graph):
    """Shuffled rows, two to a cell, with an empty cell and a missing response."""
    table, _ = hymik.simulate(graph, 5, exposure=30.0, replicates=2, seed=2)
    random = np.random.default_rng(2)
    table = table.assign(x=random.uniform(1, 2, 60), sex=["f", "m"] * 30, secret="confidential")
    table["cases"] = table["cases"].where(table.index != 9)
    return table.iloc[2 + random.permutation(58)].copy()


@pytest.fixture
def fit_of(graph):
    def fit(data, integration="mode", **options):
        names = {"response": "cases", "area": "area", "time": "time", "exposure": "exposure"}
        model = hymik.Model(data, graph, **(names | options))
        return model.fit(integration=integration, threads=1)

    return fit


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.hymik"
