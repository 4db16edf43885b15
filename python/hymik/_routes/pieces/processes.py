"""Local worker processes.

Each is a fresh interpreter, so nothing is forked and the user's script is not run again. Each has
its own pipes, so one that dies costs only the piece that it had, unlike in a process pool.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

_START = "from hymik._routes.pieces.processes import serve; serve()"
_POOLS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerError(RuntimeError):
    """A worker's exception in words, or its death."""


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, WorkerError) else f"{type(error).__name__}: {error}"


class LocalProcesses:
    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count, "hymik")
        self._workers: dict[int, subprocess.Popen[bytes]] = {}  # by the thread that feeds it
        self._lock, self._closed = threading.Lock(), False

    def submit(self, function: Callable[[Any], Any], argument: Any) -> "Future[Any]":
        return self._threads.submit(self._call, function, argument)

    def close(self) -> None:
        """Stop at once, even in the middle of a piece."""
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            _reap(worker)

    def _call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        thread, message = threading.get_ident(), pickle.dumps((function, argument))
        with self._lock:
            if self._closed:
                raise WorkerError("the fit was stopped")
            if thread not in self._workers:
                self._workers[thread] = _start()
            worker = self._workers[thread]
        assert worker.stdin is not None
        assert worker.stdout is not None
        try:
            worker.stdin.write(message)
            worker.stdin.flush()
            failed, answer = pickle.load(worker.stdout)
        except Exception:  # whatever broke, the pipes are out of step
            with self._lock:
                del self._workers[thread]
            raise WorkerError(
                f"its worker process ended with status {_reap(worker)}, perhaps for lack of memory"
            ) from None
        if failed:
            raise WorkerError(answer)
        return answer


def _start() -> "subprocess.Popen[bytes]":
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    # Ctrl-C reaches the whole process group, and the parent decides what it stops. The worker must
    # be deaf to it from birth, or its imports end in a traceback.
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        flags = 0
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # inherited from this thread
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        creationflags=flags,
        env={**os.environ, **dict.fromkeys(_POOLS, "1"), "PYTHONPATH": paths},
    )


def _reap(worker: "subprocess.Popen[bytes]") -> int:
    worker.kill()
    for pipe in (worker.stdin, worker.stdout):
        with suppress(OSError):
            if pipe is not None:
                pipe.close()
    return worker.wait()


def serve() -> None:
    """Answer calls from standard input until it closes."""
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # stray output would garble an answer
        while True:
            function, argument = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((False, function(argument)))
            except Exception as error:
                answer = pickle.dumps((True, describe(error)))
            answers.write(answer)
            answers.flush()
