"""Clocks, and the two dense calculations that times are compared with."""

import time
from collections.abc import Callable
from statistics import median
from typing import TypeVar

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_limits

T = TypeVar("T")

# After their last job, OpenBLAS's threads spin for about 2^28 cycles, and take cores from others.
_SPIN_SECONDS = 0.25


def settle() -> None:
    """Let idle thread pools fall asleep."""
    time.sleep(_SPIN_SECONDS)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def repeated(work: Callable[[], T], budget: float, least: int = 1, most: int = 25) -> list[T]:
    """The results of calling `work` until `budget` seconds have passed."""
    deadline = time.perf_counter() + budget
    results = [work() for _ in range(least)]
    while len(results) < most and time.perf_counter() < deadline:
        results.append(work())
    return results


def median_seconds(work: Callable[[], object], budget: float, least: int = 1) -> float:
    return median(repeated(lambda: timed(work)[0], budget, least))


def yardstick(quick: bool) -> float:
    """The seconds of a dense Cholesky factorisation of order 4000 on two threads, right now."""
    order = 300 if quick else 4000
    matrix = np.empty((order, order), order="F")

    def once() -> float:
        # Entries of one size throughout, so that the factor holds no subnormal number.
        matrix.fill(1.0)
        np.fill_diagonal(matrix, 3.0)
        return timed(lambda: lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True))[0]

    with threadpool_limits(2, "blas"):
        seconds = median(once() for _ in range(5))
    settle()
    return seconds


def dgemm_rate(threads: int, quick: bool) -> float:
    """The flops per second of the fastest of several large matrix products."""
    order = 200 if quick else 2000
    a, b, c = (np.ones((order, order), order="F") for _ in range(3))
    with threadpool_limits(threads, "blas"):
        runs = [timed(lambda: blas.dgemm(1.0, a, b, c=c, overwrite_c=True))[0] for _ in range(4)]
    settle()
    return 2 * order**3 / min(runs)
