"""A fit that would not fit in memory is refused before the work starts."""

import pytest

import hymik
from support.fitting import build_model
from support.maps import lattice
from support.tables import example, simulate


@pytest.fixture(scope="module")
def large():
    return build_model(example(lattice(30, 30), simulate(lattice(30, 30), 60)))


@pytest.mark.parametrize("method", ["hymik", "kriging", "joint"])
def test_the_refusal_gives_the_figure_and_the_way_out(monkeypatch, large, method):
    monkeypatch.setenv("HYMIK_MEMORY_GB", "0.2")
    with pytest.raises(hymik.InputError, match=r"about \d+\.\d GB.*0\.2 GB.*fit_partitioned"):
        large.fit(method=method)


def test_a_split_that_is_too_large_points_to_the_other(monkeypatch, large):
    monkeypatch.setenv("HYMIK_MEMORY_GB", "1")
    with pytest.raises(MemoryError, match="split='auto'"):
        large.fit(split="per_time")
