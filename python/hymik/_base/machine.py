"""The cores that a fit may use, and peace between thread pools."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from hymik._base import control_groups
from hymik._base.options import whole


def usable_cores() -> int:
    """OMP_NUM_THREADS, or else the cores that this process may run on; within any CPU quota."""
    cores = os.cpu_count() or 1
    # The setting comes before the affinity, which OMP_PROC_BIND narrows to this thread's one core.
    wanted = _omp_num_threads() or _affinity() or cores
    return min(wanted, cores, *map(math.ceil, control_groups.cpu_quotas()))


def _omp_num_threads() -> int | None:
    """The first of its list. As in OpenMP, a value that is no positive number is ignored."""
    first = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return int(first) if first.isdecimal() else None


def _affinity() -> int | None:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    import psutil

    with suppress(AttributeError, OSError, psutil.Error):  # macOS has no affinity
        return len(psutil.Process().cpu_affinity())
    return None


def thread_count(threads: int | None) -> int:
    # The core caps its threads at twice the machine's; this only keeps the number a C int.
    return usable_cores() if threads is None else min(whole("threads", threads), 1 << 16)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _SerialBlas:
    """Holds BLAS to one thread while any fit runs, because its pool and OpenMP's spin against
    each other. The setting is global, so the last fit to finish restores it."""

    def __init__(self) -> None:
        self._users = 0
        self._limit: Any = None
        self._lock = threading.Lock()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit = _blas().limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.restore_original_limits()


serial_blas = _SerialBlas()
