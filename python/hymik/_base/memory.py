"""The memory that a fit may use, and the refusal of one that needs more."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from hymik._base import control_groups
from hymik._base.errors import InputError

_SETTING = "HYMIK_MEMORY_GB"
# Less than this is never refused, which spares small fits the look at the system.
_TRIFLE = 100e6
PARTITION = "Fit it in pieces with model.fit_partitioned(groups), or use a larger machine."


class TooLargeError(InputError, MemoryError):
    """A fit would need more memory than there is."""


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > _TRIFLE and needed > (available := available_memory()):
        override = (
            f"That limit comes from the environment variable {_SETTING}."
            if _setting() is not None
            else f"To try anyway, set the environment variable {_SETTING}=inf."
        )
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, but "
            f"{available / 1e9:,.1f} GB is available. {remedy} {override}"
        )


def available_memory() -> float:
    """Bytes that this process can still take, within its container's and its own limits."""
    if (chosen := _setting()) is not None:
        return chosen
    return max(0.0, min([*_system(), *control_groups.memory_left(), *_process()], default=math.inf))


def _setting() -> float | None:
    text = os.environ.get(_SETTING, "").strip()
    if not text:
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return 1e9 * float(text)
    raise InputError(
        f"The environment variable {_SETTING} is {text!r}. Set it to a positive number of "
        "gigabytes, such as 12.5, or to inf, or unset it."
    )


def _system() -> Iterator[float]:
    import psutil

    with suppress(OSError, psutil.Error):
        memory = psutil.virtual_memory()
        if sys.platform == "darwin":
            # macOS keeps little free, and compresses other programs' pages when more is asked for.
            yield memory.total - memory.wired - psutil.Process().memory_info().rss
        else:
            yield memory.available


def _process() -> list[float]:
    """What is left under `ulimit -v` and `ulimit -d`, which bind large allocations on Linux."""
    left: list[float] = []
    if sys.platform == "linux":
        import resource

        import psutil

        with suppress(OSError, psutil.Error):
            used = psutil.Process().memory_info()
            for kind, size in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
                if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                    left.append(limit - size)
    return left
