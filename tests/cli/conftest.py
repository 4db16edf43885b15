import numpy as np
import pandas as pd
import pytest

from support.commands import AREAS


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A shuffled table, saved beside its map in the working folder."""
    random = np.random.default_rng(1)
    data = pd.DataFrame({"place": AREAS * 6, "year": np.repeat(range(2001, 2007), 5)})
    data = data.assign(people=100.0, x=random.normal(size=30), cases=random.poisson(40, 30))
    data = data.iloc[random.permutation(30)]
    monkeypatch.chdir(tmp_path)
    data.to_csv("counts.csv", index=False)
    pd.DataFrame({"area": AREAS[:-1], "neighbour": AREAS[1:]}).to_csv("map.csv", index=False)
    return data
