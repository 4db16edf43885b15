"""A fit that would not fit in memory is refused before the work starts."""

import pytest

import hymik
from hymik._base import memory as _memory
from support.fitting import build_model
from support.maps import lattice
from support.tables import example, simulate

GB = 10**9


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Writes files of an imitated /proc and control group, on a machine with 64 GB free."""
    monkeypatch.setattr(_memory, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(_memory, "_CGROUP", tmp_path / "cgroup")

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    write({"proc/meminfo": f"MemTotal: 1 kB\nMemAvailable: {64 * GB // 1024} kB"})
    return write


def test_without_a_limit_the_free_memory_counts(system):
    system({"cgroup/memory.max": "max"})
    assert _memory.available_memory() == 64 * GB


def test_a_limit_above_the_own_group_counts_less_what_cannot_be_dropped(system):
    system(
        {
            "proc/self/cgroup": "0::/pod/job",
            "cgroup/pod/job/memory.max": "max",
            "cgroup/pod/memory.max": 4 * GB,
            "cgroup/pod/memory.current": 3 * GB,
            "cgroup/pod/memory.stat": f"anon {GB}\ninactive_file {2 * GB}",
        }
    )
    assert _memory.available_memory() == 3 * GB


def test_a_limit_of_the_first_version_counts(system):
    system(
        {
            "proc/self/cgroup": "4:memory:/elsewhere",
            "cgroup/memory/memory.limit_in_bytes": 2 * GB,
            "cgroup/memory/memory.usage_in_bytes": GB // 2,
        }
    )
    assert _memory.available_memory() == 1.5 * GB


@pytest.fixture(scope="module")
def large():
    return build_model(example(lattice(30, 30), simulate(lattice(30, 30), 60)))


@pytest.mark.parametrize("method", ["hymik", "kriging", "joint"])
def test_the_refusal_gives_the_figure_and_the_way_out(system, large, method):
    system({"cgroup/memory.max": GB // 5})
    with pytest.raises(hymik.InputError, match=r"about \d+\.\d GB.*0\.2 GB.*fit_partitioned"):
        large.fit(method=method)


def test_a_split_that_is_too_large_points_to_the_other(system, large):
    system({"cgroup/memory.max": GB})
    with pytest.raises(MemoryError, match="split='auto'"):
        large.fit(split="per_time")
