"""Independent jobs, on local threads or on the user's executor."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from hymik._base.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")
# How many jobs may wait on an executor, whose workers are not known.
_SENT = 32


def as_executor(executor: Any) -> Any:
    """Something whose `submit` returns the futures of `concurrent.futures`."""
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            "executor takes a concurrent.futures executor or a Dask Client, such as "
            f"ProcessPoolExecutor(4), not {executor!r}. Leave it out to use this machine."
        )
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


@dataclass(frozen=True)
class Workers:
    threads: int
    executor: Any = None  # from `as_executor`
    on_result: Callable[[], None] = lambda: None

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """The results in order. A job is made only shortly before it can start."""
        pending: deque[Future[Result]] = deque()
        most = _SENT if self.executor else self.threads + 1
        with ExitStack() as stack:
            executor = self.executor or stack.enter_context(ThreadPoolExecutor(self.threads))
            try:
                for job in jobs:
                    pending.append(executor.submit(work, job))
                    del job
                    if len(pending) >= most:
                        yield self._first(pending)
                while pending:
                    yield self._first(pending)
            finally:
                for future in pending:
                    future.cancel()

    def _first(self, pending: "deque[Future[Result]]") -> Result:
        while not pending[0].done():  # on Windows, Ctrl-C cannot interrupt a wait without a limit
            wait([pending[0]], timeout=0.2)
        self.on_result()
        return pending.popleft().result()
