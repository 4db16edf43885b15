"""CHOLMOD as a peer, through a shim that is compiled when it is needed. hymik never links it."""

import ctypes
import os
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_info

from hymik._base.typing import Sparse


@contextmanager
def compiled_shim() -> Iterator[Path | None]:
    """The shared library, or None without a C compiler or CHOLMOD."""
    with TemporaryDirectory() as folder:
        library, source = Path(folder) / "shim.so", Path(__file__).with_suffix(".c")
        command = shlex.split(os.environ.get("CC", "cc"))
        command += ["-O2", "-shared", "-fPIC", "-fopenmp", "-I/usr/include/suitesparse"]
        command += [str(source), "-o", str(library), "-lcholmod", "-lm"]
        try:
            built = subprocess.run(command, check=False).returncode == 0
        except OSError:
            built = False
        yield library if built else None


class Cholmod:
    """The analysis of a matrix, given as its lower triangle by rows."""

    def __init__(self, shim: Path, lower: Sparse) -> None:
        loaded = {pool["filepath"] for pool in threadpool_info()}
        self._library = library = ctypes.CDLL(str(shim))
        self.blas = ", ".join(
            f"{pool['internal_api']} {pool['version']} ({pool.get('architecture')} kernels)"
            for pool in threadpool_info()
            if pool["user_api"] == "blas" and pool["filepath"] not in loaded
        )
        version = (ctypes.c_int * 3)()
        library.cholmod_l_version(version)
        self.version = ".".join(map(str, version))

        library.peer_analyse.restype = ctypes.c_void_p
        library.peer_logdet.restype = library.peer_flops.restype = ctypes.c_double
        arrays = (lower.indptr.astype(np.int64), lower.indices.astype(np.int64), lower.data)
        order, entries = ctypes.c_size_t(lower.shape[0]), ctypes.c_size_t(lower.nnz)
        address = library.peer_analyse(order, *(array.ctypes for array in arrays), entries)
        if address is None:
            raise RuntimeError("CHOLMOD's analysis failed")
        self._peer = ctypes.c_void_p(address)
        self.flops: float = library.peer_flops(self._peer)
        self.ordering = "METIS" if library.peer_used_metis(self._peer) else "AMD"

    def refactor(self, openmp: bool) -> None:
        if status := self._library.peer_refactor(self._peer, int(openmp)):
            raise RuntimeError(f"CHOLMOD's factorisation failed with the status {status}")

    def logdet(self) -> float:
        return self._library.peer_logdet(self._peer)

    def close(self) -> None:
        self._library.peer_free(self._peer)
