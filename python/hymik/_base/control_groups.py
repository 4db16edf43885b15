"""The limits that Linux's control groups set: a container's, a batch job's or a service's.

A group is bound by its own limit and by that of every group above it. Both versions of the
interface are read, since a machine can mix them. Elsewhere there are no such files, and no limits.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_UNIFIED = ""  # version 2 has one hierarchy, and names no controller


def cpu_quotas() -> Iterator[float]:
    """The cores' worth of time that each group with a quota may use."""
    versions = {_UNIFIED: ["cpu.max"], "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}
    for controller, files in versions.items():
        for folder in _folders(controller):
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                if quota > 0 and period > 0:
                    yield quota / period


def memory_left() -> Iterator[int]:
    """The bytes that each group with a limit can still take."""
    for controller, limit, usage, prefix in (
        (_UNIFIED, "memory.max", "memory.current", ""),
        ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ):
        # The usage includes cached files, which the kernel drops before it kills anything, even
        # those read lately. Shared memory and tmpfs, which it cannot drop, are on neither list.
        cached = {f"{prefix}active_file", f"{prefix}inactive_file"}
        for folder in _folders(controller):
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text())
                with suppress(OSError, ValueError):
                    room -= int((folder / usage).read_text())
                    counts = map(str.split, _lines(folder / "memory.stat"))
                    room += sum(int(size) for name, size in counts if name in cached)
                yield room


def _folders(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, as far as they can be seen."""
    group = PurePosixPath("/")
    for line in _lines(_ROOT / "proc/self/cgroup"):
        _, _, rest = line.partition(":")
        controllers, _, path = rest.partition(":")
        if controller in controllers.split(","):
            group = PurePosixPath(path)
    for top, place in _mounts(_ROOT, controller):
        if group.is_relative_to(top):
            own = group.relative_to(top)
            yield from (place / part for part in (own, *own.parents) if ".." not in part.parts)


@cache
def _mounts(root: Path, controller: str) -> set[tuple[str, Path]]:
    """The topmost group that each mount shows, and its folder. In a container that can be the
    container's own group, while the process's group is still named from the host's."""
    mounts = {("/", root / "sys/fs/cgroup" / controller)}
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        with suppress(ValueError):
            (top, place), (kind, *_, options) = mount.split()[3:5], system.split()
            controllers = {"cgroup2": [_UNIFIED], "cgroup": options.split(",")}.get(kind, [])
            if controller in controllers:
                mounts.add((top, root / place.lstrip("/")))
    return mounts


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []
