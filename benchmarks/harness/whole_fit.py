"""The time and the memory of a whole fit, from `Model(...)` to the last table."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

import hymik
from benchmarks.harness.cases import Case
from benchmarks.harness.timing import repeated, settle, timed

T = TypeVar("T")
TABLES = ("hyperparameters", "fixed", "predictor", "risk", "fitted")  # and every term's


class Measured(NamedTuple):
    seconds: float  # the median of the runs
    first_seconds: float
    runs: int
    peak_mb: float  # of the process, with Python and the data, after the first fit
    added_mb: float  # the part of the peak that the fit added
    converged: bool
    diagnostics: dict[str, Any]


def whole_fit(case: Case, tables: tuple[str, ...] = TABLES, **settings: Any) -> hymik.Fit:
    fit = case.model().fit(progress=False, **settings)
    dict(fit.effects)
    for table in tables:
        getattr(fit, table)
    return fit


def timed_fit(case: Case, budget: float, **settings: Any) -> tuple[float, hymik.Fit]:
    """The median seconds of as many whole fits as start within `budget`, and one of them."""
    runs = repeated(lambda: timed(lambda: whole_fit(case, **settings)), budget, most=7)
    return median(seconds for seconds, _ in runs), runs[0][1]


def in_fresh_process(work: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def measure(case: Case, threads: int, budget: float, tables: tuple[str, ...] = TABLES) -> Measured:
    """Fit in a fresh process, and repeat the fit until `budget` seconds have passed."""
    return in_fresh_process(_measure, case, threads, budget, tables)


def _measure(case: Case, threads: int, budget: float, tables: tuple[str, ...]) -> Measured:
    def once() -> tuple[float, bool, dict[str, Any]]:
        seconds, fit = timed(lambda: whole_fit(case, tables, threads=threads))
        return seconds, fit.converged, fit.diagnostics

    settle()
    before = _megabytes("VmRSS")
    first, converged, diagnostics = once()
    peak = _megabytes("VmHWM")
    runs = [first, *repeated(lambda: once()[0], budget - first, least=0, most=8)]
    return Measured(median(runs), first, len(runs), peak, peak - before, converged, diagnostics)


def _megabytes(field: str) -> float:
    # On Linux getrusage would report the parent's peak, which a child inherits.
    if sys.platform == "linux":
        lines = Path("/proc/self/status").read_text().splitlines()
        return int(dict(line.split(":", 1) for line in lines)[field].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
