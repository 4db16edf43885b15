"""Threads, forks, pickles and fresh interpreters."""

import hashlib
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from gmrf.algebra import definite, laplacian
from hymik import InputError, gmrf


def wide_field(threads):
    """Large enough to run on two threads, and singular along a dozen directions."""
    precision = sparse.block_diag([laplacian(500, 0.1, 0), *[gmrf.random_walk(4)] * 11])
    rows = np.random.default_rng(0).standard_normal((15, 544))
    return gmrf.ConstrainedGaussian(precision, rows, threads=threads), precision, rows


def digest(field):
    results = [field.logdet(), field.variances(), field.solve(np.arange(544)), field.sample(9, 1)]
    return hashlib.sha256(b"".join(np.asarray(r).tobytes() for r in results)).hexdigest()


def run(code, **environment):
    path = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    result = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_pandas_is_not_imported_and_thread_settings_are_left_alone():
    code = """
import os, sys, hymik.gmrf as gmrf, threadpoolctl
settings = lambda: (threadpoolctl.threadpool_info(), dict(os.environ))
before = settings()
gmrf.ConstrainedGaussian(gmrf.random_walk(30_000), [[1] * 30_000] * 2, threads=3).sample(9)
print("pandas" in sys.modules, settings() == before)
"""
    assert run(code) == ["False", "True"]


def test_the_same_bits_on_every_run_and_thread_count():
    code = "from gmrf.test_processes import *; print(digest(wide_field(2)[0]))"
    digests = [digest(wide_field(threads)[0]) for threads in (1, 2, 3)]
    assert len({*digests, *run(code, OPENBLAS_NUM_THREADS="1")}) == 1


@pytest.mark.parametrize("kernels", ["baseline", "avx2"])
def test_narrower_kernels_match_dense_algebra(kernels):
    code = """
from gmrf.algebra import assert_exact, definite
from gmrf.test_processes import wide_field
from hymik import _core, gmrf
assert_exact(*wide_field(2))
for size in [*range(1, 30), 121, 700]:
    precision = definite(size, 6 / size, size)
    assert_exact(gmrf.Cholesky(precision, threads=2), precision)
print(_core.kernel_name())
"""
    assert run(code, HYMIK_KERNELS=kernels)[0] in (kernels, "baseline", "neon")


def test_threads_with_objects_of_their_own():
    with ThreadPoolExecutor(4) as pool:
        digests = set(pool.map(lambda _: digest(wide_field(2)[0]), range(6)))
    assert digests == {digest(wide_field(1)[0])}


def test_threads_that_share_an_object_see_one_whole_factor_or_another():
    precisions = [scale * definite(300, 0.3) for scale in (1, 3)]
    expected = {gmrf.Cholesky(precision).variances().tobytes() for precision in precisions}
    shared = gmrf.Cholesky(precisions[0], threads=2)

    def work(turn):
        shared.refactor(precisions[turn % 2])
        return shared.variances().tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(40))) <= expected


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only on Linux")
def test_a_forked_worker_after_the_parent_used_threads():
    code = """
import multiprocessing
from gmrf.test_processes import digest, wide_field
field, precision, _ = wide_field(2)
print(digest(field))

def work(fresh):
    field.refactor(precision)
    return digest(wide_field(2)[0] if fresh else field)

# The lock is held across the fork, as it is when another thread is in the middle of a call.
with field._lock(), multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map_async(work, [False, True]).get(60))
"""
    parent, *children = run(code)
    assert children == [parent, parent]


def test_a_pickle_keeps_the_bits_and_the_state():
    field, precision, _ = wide_field(1)
    field.refactor(3 * precision)
    assert digest(pickle.loads(pickle.dumps(field))) == digest(field)

    with pytest.raises(InputError) as caught:
        field.refactor(-precision)
    assert type(pickle.loads(pickle.dumps(caught.value))) is gmrf.NotPositiveDefiniteError
    failed = pickle.loads(pickle.dumps(field))
    with pytest.raises(InputError, match="last refactor failed"):
        failed.logdet()
    failed.refactor(precision)
    assert digest(failed) == digest(wide_field(1)[0])
