"""A partitioned fit from start to end."""

import time
import warnings
from contextlib import closing
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.jobs import as_executor
from hymik._base.machine import serial_blas
from hymik._base.messages import counted
from hymik._base.options import flag, whole
from hymik._model.study import Study
from hymik._routes.laplace.fitting import FitSettings
from hymik._routes.pieces.cutter import Cutter
from hymik._routes.pieces.execution import execute
from hymik._routes.pieces.groups import home_groups
from hymik._routes.pieces.partition import Partition, Placement
from hymik._routes.pieces.processes import LocalProcesses
from hymik._routes.pieces.slopes import identified
from hymik._routes.pieces.suitability import check_cuttable
from hymik._routes.pieces.task import Finish, Task, chosen_for, priors_for, rows_for

T = TypeVar("T")


def run(
    study: Study,
    groups: Any,
    overlap: int,
    executor: Any,
    finish: Finish[T],
    *,
    split: str = "auto",
    integration: str = "auto",
    mean_correction: bool = True,
    threads: int | None = None,
    progress: bool | None = None,
) -> Partition[T]:
    """See `Model.fit_partitioned`."""
    started = time.perf_counter()
    overlap = whole("overlap", overlap, 0)
    checked = FitSettings.checked("hymik", split, integration, mean_correction, threads, 1.0)
    progress = None if progress is None else flag("progress", progress)
    executor = None if executor is None else as_executor(executor)
    each = replace(checked, threads=1) if executor is None or threads is None else checked
    with serial_blas():
        check_cuttable(study)
        tasks, places, widened = _cut(study, groups, overlap, each, finish)

    cut = time.perf_counter()
    if executor is None:
        with closing(LocalProcesses(min(checked.threads, len(tasks)))) as processes:
            outcomes, failures = execute(tasks, processes, progress)
    else:
        outcomes, failures = execute(tasks, executor, progress)
    ended = time.perf_counter()

    doubts = [f"piece {label!r} failed ({why})" for label, why in failures.items()]
    if not outcomes:
        raise InputError(f"No piece could be fitted, of {counted('piece', places)}: {doubts[0]}.")
    for label, (_, own) in outcomes.items():
        doubts += [f"in piece {label!r}, {doubt}" for doubt in own]
    timings = {"model": study.seconds, "partition": cut - started, "pieces": ended - cut}
    timings["total"] = sum(timings.values())
    diagnostics = {
        "approximate": True,
        "method": checked.method,
        "split": checked.split,
        "integration": checked.integration,
        "mean_correction": checked.mean_correction,
        "pieces": len(places),
        "overlap": overlap,
        "largest_piece": max(len(place.areas) for place in places.values()),
        "widened": widened,
        "failed": failures,
        "threads": checked.threads if executor is None else each.threads,
        "warnings": doubts,
    }
    if doubts:
        more = f"; and {len(doubts) - 5:,} more in fit.diagnostics" * (len(doubts) > 5)
        kept = " The other pieces are kept; a failed one's areas are missing." * bool(failures)
        message = f"The fit did not converge: {'; '.join(doubts[:5])}{more}.{kept}"
        warnings.warn(message, ConvergenceWarning, stacklevel=4)
    fits = {label: fit for label, (fit, _) in outcomes.items()}
    return Partition(places, fits, timings, diagnostics)


def _cut(
    study: Study, groups: Any, overlap: int, settings: FitSettings, finish: Finish[T]
) -> tuple[dict[str, Task[T]], dict[str, Placement], dict[str, int]]:
    """Each piece's task and place, and the areas that any gained beyond the overlap."""
    graph, places, informative = study.chosen.graph, study.rows.places, study.rows.informative
    assert graph is not None
    home, labels = home_groups(study, graph, groups)
    cutter, tasks, placed, widened = Cutter(study, graph.adjacency, home), {}, {}, {}
    for group, label in enumerate(labels):
        areas, added = cutter.piece(group, overlap)
        rows = np.flatnonzero(np.isin(places.area, areas))
        known = identified(study.problem.terms, places.take(rows[informative[rows]]))
        chosen, own = chosen_for(study.chosen, graph, areas), rows_for(study, areas, rows)
        tasks[label] = Task(chosen, own, priors_for(study, known), settings, finish)
        placed[label] = Placement(areas, rows, home[areas] == group, known)
        if added:
            widened[label] = added
    return tasks, placed, widened
