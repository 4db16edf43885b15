"""Threads over values of θ, which suits a factor too small to share out well."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hymik._methods import Latent
from hymik._model.problem import Problem
from hymik._routes.laplace.laplace import Job, Laplace, Result


class Team(Laplace):
    """Hands independent jobs to members that have a factor and one thread each.

    Every job starts from the leader's factor, whichever member takes it and whatever that member
    did before. So the answer does not depend on the threads, to the last bit.
    """

    def __init__(
        self, problem: Problem, latent: Latent, threads: int, on_point: Callable[[], None]
    ) -> None:
        super().__init__(problem, latent, threads, on_point)
        self._members: list[Laplace] = []

    def each(self, work: Callable[[Laplace, Job], Result], jobs: Iterable[Job]) -> list[Result]:
        waiting = list(enumerate(jobs))[::-1]
        results: dict[int, Result | Exception] = {}
        size = max(1, min(self.newton.threads, len(waiting)))
        while len(self._members) < size:
            self._members.append(Laplace(self._problem, self._latent, 1, self._on_point))
        lock, errors = threading.Lock(), np.geterr()

        def serve(member: Laplace) -> None:
            while True:
                with lock:
                    if not waiting:
                        return
                    index, job = waiting.pop()
                member.newton.borrow(self.newton)
                try:
                    with np.errstate(**errors):
                        results[index] = work(member, job)
                except Exception as error:
                    results[index] = error

        with ThreadPoolExecutor(size) as pool:
            try:
                others = [pool.submit(serve, member) for member in self._members[1:size]]
                serve(self._members[0])
                for other in others:
                    other.result()
            finally:
                with lock:  # after Ctrl-C, the others stop with the job in hand
                    waiting.clear()
        ordered = []
        for _, result in sorted(results.items()):
            if isinstance(result, Exception):
                raise result
            ordered.append(result)
        return ordered

    def effort(self) -> dict[str, int]:
        efforts = [super().effort(), *(member.effort() for member in self._members)]
        return {key: sum(effort[key] for effort in efforts) for key in efforts[0]}
