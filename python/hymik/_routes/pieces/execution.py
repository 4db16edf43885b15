"""Running the pieces on an executor, and keeping whatever finishes."""

import sys
import warnings
from collections.abc import Mapping
from queue import SimpleQueue
from typing import Any

from tqdm import tqdm

from hymik._api.fit import Fit
from hymik._base.errors import ConvergenceWarning, InputError
from hymik._routes.pieces.processes import describe
from hymik._routes.pieces.task import Task, fit_piece


def as_executor(executor: Any) -> Any:
    """Something whose `submit` returns the futures of `concurrent.futures`."""
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            "executor takes a concurrent.futures executor or a Dask Client, such as "
            f"ProcessPoolExecutor(4), not {executor!r}. Leave it out to use local processes."
        )
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


def execute(
    tasks: Mapping[str, Task], executor: Any, progress: bool | None
) -> tuple[dict[str, Fit], dict[str, str]]:
    """The fits, and why each other piece failed, both in the order of `tasks`."""
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    outcomes: dict[str, Fit | str] = {}
    pending: dict[Any, str] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    bar = tqdm(total=len(tasks), desc="pieces", unit="piece", leave=False) if progress else None
    # Pieces on threads share the filters, and would restore one another's.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            # The largest first, so that no worker is left with one at the end.
            for label in sorted(tasks, key=lambda label: -len(tasks[label].chosen.graph)):
                try:
                    future = executor.submit(fit_piece, tasks[label])
                except Exception as error:  # a pool that has broken already
                    outcomes[label] = describe(error)
                    continue
                pending[future] = label
                future.add_done_callback(finished.put)
            while pending:
                future = finished.get()
                label = pending.pop(future)
                if future.cancelled():
                    outcomes[label] = "it was cancelled"
                else:
                    fault = future.exception()
                    outcomes[label] = future.result() if fault is None else describe(fault)
                if bar is not None:
                    bar.update()
        finally:
            for future in pending:
                future.cancel()
            if bar is not None:
                bar.close()
    fits = {label: fit for label in tasks if isinstance(fit := outcomes[label], Fit)}
    return fits, {label: why for label in tasks if isinstance(why := outcomes[label], str)}
