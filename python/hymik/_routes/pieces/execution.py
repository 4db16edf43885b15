"""Running the pieces on an executor, and keeping whatever finishes."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from tqdm import tqdm

from hymik._base.errors import ConvergenceWarning
from hymik._base.progress import wants_bar
from hymik._routes.pieces.processes import describe
from hymik._routes.pieces.task import Task, fit_piece

T = TypeVar("T")


def execute(
    tasks: Mapping[str, Task[T]], executor: Any, progress: bool | None
) -> tuple[dict[str, tuple[T, list[str]]], dict[str, str]]:
    """What `fit_piece` gave, and why each other piece failed, both in the order of `tasks`."""
    progress = wants_bar(progress)
    fits: dict[str, tuple[T, list[str]]] = {}
    failures: dict[str, str] = {}
    pending: dict[Any, str] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    bar = tqdm(total=len(tasks), desc="pieces", unit="piece", leave=False) if progress else None
    # Pieces on threads share the filters, and would restore one another's.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            # The largest first, so that no worker is left with one at the end.
            for label in sorted(tasks, key=lambda label: -tasks[label].rows.shape[1]):
                try:
                    future = executor.submit(fit_piece, tasks[label])
                except Exception as error:  # a pool that has broken already
                    failures[label] = describe(error)
                    continue
                pending[future] = label
                future.add_done_callback(finished.put)
            while pending:
                future = _next(finished)
                label = pending.pop(future)
                if future.cancelled():
                    failures[label] = "it was cancelled"
                elif (fault := future.exception()) is not None:
                    failures[label] = describe(fault)
                else:
                    fits[label] = future.result()
                if bar is not None:
                    bar.update()
        finally:
            for future in pending:
                future.cancel()
            if bar is not None:
                bar.close()
    fits = {label: fits[label] for label in tasks if label in fits}
    return fits, {label: failures[label] for label in tasks if label in failures}


def _next(queue: "SimpleQueue[T]") -> T:
    while True:
        with suppress(Empty):  # on Windows, Ctrl-C cannot interrupt a wait without a limit
            return queue.get(timeout=0.2)
