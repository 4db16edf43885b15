"""How many threads a fit takes, and that BLAS then takes one."""

import os
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import threadpoolctl
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hymik._base.machine import serial_blas, thread_count


@pytest.fixture
def machine(system, monkeypatch):
    """64 cores, of which the process may run on 48."""
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(48)), raising=False)
    return system


@pytest.mark.parametrize(
    ("setting", "threads"),
    [("1", 1), (" 3 ", 3), ("4,2", 4), ("56", 56), ("999", 64)]
    + [(unusable, 48) for unusable in ("", "0", "-2", "2.5", "many")],
)
def test_omp_num_threads_sets_the_default_and_no_more(machine, monkeypatch, setting, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert thread_count(None) == threads
    assert thread_count(7) == 7


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.none() | st.integers(1, 700), min_size=4, max_size=4))
def test_the_least_quota_from_the_own_group_upwards_counts(machine, tenths):
    files = {"proc/self/cgroup": "0::/a/b/c", "groups/a/sibling/cpu.max": "1000 100000"}
    for group, quota in zip(["", "a", "a/b", "a/b/c"], tenths, strict=True):
        files[f"groups/{group}/cpu.max"] = f"{10_000 * quota if quota else 'max'} 100000"
    machine(files)
    assert thread_count(None) == min([48, *(-(-quota // 10) for quota in tenths if quota)])


def test_a_quota_binds_omp_num_threads_too(machine, monkeypatch):
    machine({"groups/cpu.max": "200000 100000"})
    monkeypatch.setenv("OMP_NUM_THREADS", "16")
    assert thread_count(None) == 2


def test_a_nested_quota_of_the_first_version_in_a_container(machine):
    machine(
        {
            "proc/self/cgroup": "5:cpuset:/other\n3:cpu,cpuacct:/docker/abc/job\n0::/",
            "proc/self/mountinfo": "not a mount\n"
            "33 32 0:30 /docker/abc /mnt/cpu,cpuacct ro shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
            "34 32 0:30 /docker/xyz /mnt/stranger ro - cgroup cgroup rw,cpu,cpuacct",
            "mnt/cpu,cpuacct/cpu.cfs_quota_us": -1,
            "mnt/cpu,cpuacct/cpu.cfs_period_us": 100_000,
            "mnt/cpu,cpuacct/job/cpu.cfs_quota_us": 150_000,
            "mnt/cpu,cpuacct/job/cpu.cfs_period_us": 50_000,
            "mnt/stranger/cpu.cfs_quota_us": 1000,
            "mnt/stranger/cpu.cfs_period_us": 100_000,
        }
    )
    assert thread_count(None) == 3


@pytest.mark.parametrize("text", ["", "max", "1 0", "a b", "1 2 3"])
def test_a_quota_that_cannot_be_read_is_none(machine, text):
    machine({"proc/self/cgroup": "garbled", "groups/cpu.max": text})
    assert thread_count(None) == 48


@pytest.mark.parametrize(
    ("process", "threads"),
    [(SimpleNamespace(cpu_affinity=lambda: [0, 2, 5]), 3), (SimpleNamespace(), 64)],
    ids=["as on Windows", "as on macOS"],
)
def test_without_the_affinity_call_of_linux(machine, monkeypatch, process, threads):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(psutil, "Process", lambda: process)
    assert thread_count(None) == threads


def test_the_blas_of_numpy_is_found_and_held_to_one_thread():
    if "openblas" not in np.show_config("dicts")["Build Dependencies"]["blas"]["name"]:
        pytest.skip("this NumPy has a BLAS that may have no setting, such as Apple's")
    with serial_blas():
        pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    assert pools
    assert min(pool["num_threads"] for pool in pools) == 1
