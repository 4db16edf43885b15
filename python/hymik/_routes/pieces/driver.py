"""A partitioned fit from start to end."""

import time
import warnings
from contextlib import closing
from typing import Any

import numpy as np

from hymik._api.model import Model
from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.machine import serial_blas
from hymik._base.messages import counted
from hymik._base.options import flag, whole
from hymik._routes.laplace.fitting import FitSettings
from hymik._routes.pieces.cutter import Cutter
from hymik._routes.pieces.execution import as_executor, execute
from hymik._routes.pieces.groups import home_groups
from hymik._routes.pieces.processes import LocalProcesses
from hymik._routes.pieces.result import PartitionedFit, Placement
from hymik._routes.pieces.task import Task


def run(
    model: Model,
    groups: Any,
    overlap: int = 1,
    executor: Any = None,
    *,
    split: str = "auto",
    integration: str = "auto",
    mean_correction: bool = True,
    threads: int | None = None,
    progress: bool | None = None,
) -> PartitionedFit:
    """See `Model.fit_partitioned`."""
    started = time.perf_counter()
    overlap = whole("overlap", overlap, 0)
    checked = FitSettings.checked("hymik", split, integration, mean_correction, threads, 1.0)
    progress = None if progress is None else flag("progress", progress)
    executor = None if executor is None else as_executor(executor)
    settings = {"split": split, "integration": integration, "mean_correction": mean_correction}
    each = 1 if executor is None or threads is None else checked.threads
    for_fit = settings | {"threads": each, "progress": False}

    home, labels = home_groups(model, groups)
    cutter, tasks, places, widened = Cutter(model._problem, home), {}, {}, {}
    with serial_blas():
        for group, label in enumerate(labels):
            areas, added = cutter.piece(group, overlap)
            rows = np.flatnonzero(np.isin(model._rows.area, areas))
            tasks[label] = task = Task.of(model, areas, rows, for_fit)
            places[label] = Placement(areas, rows, home[areas] == group, task.identified)
            if added:
                widened[label] = added

    cut = time.perf_counter()
    if executor is None:
        with closing(LocalProcesses(min(checked.threads, len(tasks)))) as processes:
            fits, failures = execute(tasks, processes, progress)
    else:
        fits, failures = execute(tasks, executor, progress)
    ended = time.perf_counter()

    doubts = [f"piece {label!r} failed ({why})" for label, why in failures.items()]
    if not fits:
        raise InputError(f"No piece could be fitted, of {counted('piece', labels)}: {doubts[0]}.")
    for label, fit in fits.items():
        doubts += [f"in piece {label!r}, {doubt}" for doubt in fit.diagnostics["warnings"]]
    timings = {"model": model._seconds, "partition": cut - started, "pieces": ended - cut}
    diagnostics = {
        "approximate": True,
        "method": "hymik",
        **settings,
        "pieces": len(labels),
        "overlap": overlap,
        "largest_piece": max(len(place.areas) for place in places.values()),
        "widened": widened,
        "failed": failures,
        "threads": checked.threads if executor is None else each,
        "warnings": doubts,
    }
    timings["total"] = sum(timings.values())
    result = PartitionedFit(model, fits, places, timings, diagnostics)
    if doubts:
        more = f"; and {len(doubts) - 5:,} more in fit.diagnostics" * (len(doubts) > 5)
        kept = " The other pieces are kept; a failed one's areas are missing." * bool(failures)
        message = f"The fit did not converge: {'; '.join(doubts[:5])}{more}.{kept}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result
