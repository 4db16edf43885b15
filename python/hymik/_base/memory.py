"""The memory that a fit may use, and the refusal of one that needs more."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hymik._base.errors import InputError

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")
# The controller's folder, and its files for the limit, the usage and the cache that can be dropped.
_VERSIONS = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
# Less than this is never refused, which spares small fits the look at the system.
_TRIFLE = 100e6
PARTITION = "Fit it in pieces with model.fit_partitioned(groups), or use a larger machine."


class TooLargeError(InputError, MemoryError):
    """A fit would need more memory than there is."""


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > _TRIFLE and needed > (available := available_memory()):
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, but "
            f"{available / 1e9:,.1f} GB is available. {remedy}"
        )


def available_memory() -> float:
    """Bytes that this process can still take, within its container's and its own limits."""
    return max(0.0, min([_system(), *_containers(), *_address_space()]))


def _table(path: Path) -> dict[str, str]:
    return {
        words[0]: words[1] for words in map(str.split, path.read_text().splitlines()) if words[1:]
    }


def _system() -> float:
    with suppress(OSError, KeyError, ValueError):
        return 1024.0 * int(_table(_PROC / "meminfo")["MemAvailable:"])
    with suppress(AttributeError, OSError, ValueError):
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return math.inf


def _containers() -> Iterator[float]:
    """What is left under the limit of this process's control group, and of each one above it."""
    groups = {"": "/", "memory": "/"}
    with suppress(OSError, ValueError):
        for line in (_PROC / "self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            groups[controller] = group
    for controller, limit, usage, cache in _VERSIONS:
        own = Path(groups[controller].lstrip("/"))
        for folder in (_CGROUP / controller / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text())
                with suppress(OSError, ValueError):
                    room -= int((folder / usage).read_text())
                    room += int(_table(folder / "memory.stat").get(cache, 0))
                yield room


def _address_space() -> Iterator[float]:
    with suppress(ImportError, OSError, KeyError, ValueError):
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024.0 * int(_table(_PROC / "self/status")["VmSize:"])
