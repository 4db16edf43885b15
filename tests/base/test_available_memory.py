"""What the memory guard takes to be available."""

import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from hymik._base import memory
from hymik._base.errors import InputError

GB = 10**9


@pytest.fixture
def machine(system, monkeypatch):
    """Imitates Windows, which has no limits of the process's own, with 64 GB free."""
    sizes = SimpleNamespace(total=96 * GB, available=64 * GB, wired=6 * GB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: sizes)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    return system


def test_without_a_limit_the_free_memory_counts(machine):
    machine({"groups/memory.max": "max"})
    memory.require_memory(64 * GB, "This", "")
    with pytest.raises(MemoryError, match=r"65\.0 GB.*64\.0 GB.*Shrink it\..*HYMIK_MEMORY_GB=inf"):
        memory.require_memory(65 * GB, "This", "Shrink it.")


def test_a_mac_can_give_all_that_is_not_wired(machine):
    memory.sys.platform = "darwin"
    own = psutil.Process().memory_info().rss
    assert memory.available_memory() == pytest.approx(90 * GB - own, abs=1e7)


def test_a_limit_above_the_own_group_counts_less_what_cannot_be_dropped(machine):
    machine(
        {
            "proc/self/cgroup": "0::/pod/job",
            "groups/pod/job/memory.max": "max",
            "groups/pod/memory.max": 12 * GB,
            "groups/pod/memory.current": 11 * GB,
            "groups/pod/memory.stat": f"anon {GB}\nfile {10 * GB}\nshmem {3 * GB}\n"
            f"inactive_file {2 * GB}\nactive_file {5 * GB}",
        }
    )
    assert memory.available_memory() == 8 * GB


def test_a_limit_of_the_first_version_counts(machine):
    machine(
        {
            "proc/self/cgroup": "4:memory:/elsewhere",
            "groups/memory/memory.limit_in_bytes": 8 * GB,
            "groups/memory/memory.usage_in_bytes": 7 * GB,
            "groups/memory/memory.stat": f"active_file {GB}\ntotal_active_file {3 * GB}\n"
            f"total_inactive_file {GB}",
        }
    )
    assert memory.available_memory() == 5 * GB


def test_a_system_that_will_not_say_refuses_nothing(machine, monkeypatch):
    def unreadable():
        raise FileNotFoundError

    monkeypatch.setattr(psutil, "virtual_memory", unreadable)
    assert memory.available_memory() == float("inf")


@pytest.mark.parametrize(("setting", "size"), [("0.5", GB / 2), ("200", 200 * GB), ("inf", 1e999)])
def test_the_setting_replaces_every_limit(machine, monkeypatch, setting, size):
    machine({"groups/memory.max": GB})
    monkeypatch.setenv("HYMIK_MEMORY_GB", setting)
    assert memory.available_memory() == size


def test_a_refusal_says_when_the_setting_is_its_cause(monkeypatch):
    monkeypatch.setenv("HYMIK_MEMORY_GB", "2")
    with pytest.raises(MemoryError, match=r"2\.0 GB is available.*comes from .*HYMIK_MEMORY_GB"):
        memory.require_memory(3 * GB, "This", "")


@pytest.mark.parametrize("setting", ["8GB", "0", "-1", "nan"])
def test_a_setting_that_is_no_size_is_refused(monkeypatch, setting):
    monkeypatch.setenv("HYMIK_MEMORY_GB", setting)
    with pytest.raises(InputError, match="positive number of gigabytes"):
        memory.available_memory()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "field"), [("RLIMIT_DATA", "VmData"), ("RLIMIT_AS", "VmSize")])
def test_what_is_left_under_a_ulimit_is_what_can_be_allocated(limit, field):
    code = f"""
import mmap, re, resource
from hymik._base.memory import available_memory
used = 1024 * int(re.search(r"{field}:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.{limit}, (used + 300_000_000,) * 2)
room = int(available_memory())
for size in (room - 20_000_000, room + 20_000_000):
    try:
        mmap.mmap(-1, size, mmap.MAP_PRIVATE).close()
        print("granted")
    except OSError:
        print("refused")
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert run.stdout.split() == ["granted", "refused"], run.stderr
