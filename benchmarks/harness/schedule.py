"""The core's schedule, played on any number of ideal cores.

As in cpp/src/parallel.hpp, a free core takes the next task from one counter, and a panel waits
for each panel that it reads just before it needs it. Time is counted in flops.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from hymik._base.typing import Integers


class Panel(NamedTuple):
    number: int
    before: float  # work that needs no other panel
    reads: list[tuple[int, float]]  # another panel, and the work that needs it
    after: float


Task = list[Panel]


def factorisation(panels: Integers, updates: Integers) -> list[Task]:
    """The arguments are those that `EnginePlan.schedule` returns."""
    shapes = panels.tolist()
    work = [Panel(i, 0, [], w**2 * (below + w / 3)) for i, (w, below, _) in enumerate(shapes)]
    for source, target, columns, rows in updates.tolist():
        work[target].reads.append((source, shapes[source][0] * columns * (2 * rows - columns)))
    return _tasks(work, panels)


def selected_inverse(panels: Integers, updates: Integers) -> list[Task]:
    """From the root down: the top of the tree in reverse, then the subtrees, largest first."""
    shapes = panels.tolist()
    halves = [w**2 * (below + w / 3) for w, below, _ in shapes]
    work = [Panel(i, half, [], half) for i, half in enumerate(halves)]
    for source, target, columns, rows in reversed(updates.tolist()):
        work[source].reads.append((target, 2 * shapes[source][0] * columns * (2 * rows - columns)))
    tasks = [task[::-1] for task in _tasks(work, panels)]
    # The top is the tasks of one panel that come after the last larger one. A lone leaf that is
    # taken for part of it only starts a little earlier.
    top = 1 + max((i for i, task in enumerate(tasks) if len(task) > 1), default=-1)
    return tasks[top:][::-1] + tasks[:top]


def duration(tasks: Sequence[Task], cores: int) -> float:
    free, finished = [0.0] * cores, dict[int, float]()
    for task in tasks:
        clock = heapq.heappop(free)
        for panel in task:
            clock += panel.before
            for other, work in panel.reads:
                clock = max(clock, finished[other]) + work
            finished[panel.number] = clock = clock + panel.after
        heapq.heappush(free, clock)
    return max(free)


def _tasks(work: Sequence[Panel], panels: Integers) -> list[Task]:
    tasks: dict[int, Task] = {}
    for panel, task in zip(work, panels[:, 2].tolist(), strict=True):
        tasks.setdefault(task, []).append(panel)
    return list(tasks.values())
