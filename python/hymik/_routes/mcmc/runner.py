"""A chain through a whole run: its stretches of tuning, and then the draws that it keeps."""

import math
import threading
from collections.abc import Iterator

import numpy as np

from hymik._routes.mcmc.chain import MOST_STEPS, Chain, Position, Trajectory
from hymik._routes.mcmc.target import Target
from hymik._routes.mcmc.trace import Trace
from hymik._routes.mcmc.tuning import STROLL_ACCEPT, TUNING_SHARE, Kernel, Length, Lessons

# ArviZ's names. A trajectory's depth is the doublings that its number of steps stands for.
STATISTICS = {
    "diverging": np.bool_,
    "energy": np.float64,
    "lp": np.float64,
    "tree_depth": np.int64,
    "reached_max_treedepth": np.bool_,
    "n_steps": np.int64,
    "step_size": np.float64,
    "acceptance_rate": np.float64,
}


class Runner:
    """It holds factors only while it runs, so memory grows with the threads and not the chains."""

    def __init__(
        self, target: Target, start: Position, rng: np.random.Generator, stop: threading.Event
    ) -> None:
        self._target, self._position, self._rng, self._stop = target, start, rng, stop
        self.done = 0  # draws

    def tune(self, kernel: Kernel, draws: int, target_accept: float, kept: int) -> Lessons:
        """It notes the predictors of about `kept` draws."""
        lessons = _lessons(kernel, target_accept)
        for i, (chain, _) in enumerate(self._draws(kernel, draws, lessons, True)):
            lessons.thetas.append(chain.given.free)
            if (draws - 1 - i) % math.ceil(draws / kept) == 0 and 5 * i >= draws:
                lessons.etas.append(chain.placed.eta)
                lessons.owns.append(chain.given.own)
        return lessons

    def sample(self, kernel: Kernel, trace: Trace, index: int) -> Lessons:
        """Fills in the trace of chain `index`."""
        lessons, rows = _lessons(kernel, 0.5), []
        draws = self._draws(kernel, trace.thetas.shape[1], lessons, False)
        for i, (chain, paths) in enumerate(draws):
            trace.thetas[index, i] = chain.given.theta
            self._target.write_effects(chain.placed.x, trace.effects[index, i])
            last = paths[-1]
            rows.append(
                (
                    any(path.diverged for path in paths),
                    last.energy,
                    chain.log_density,
                    last.steps.bit_length(),
                    last.steps == MOST_STEPS,
                    sum(path.gradients for path in paths),
                    last.step,
                    last.chance,
                )
            )
        for name, column in zip(STATISTICS, zip(*rows, strict=True), strict=False):
            trace.statistics[name][index, : len(column)] = column
        return lessons

    def _draws(
        self, kernel: Kernel, draws: int, lessons: Lessons, learn: bool
    ) -> Iterator[tuple[Chain, list[Trajectory]]]:
        chain = Chain(self._target, kernel.stand_in, kernel.proposal, self._position, self._rng)
        rate = kernel.moves * (TUNING_SHARE if learn else 1)
        for i in range(draws):
            if self._stop.is_set():
                return
            moves, paths = int((i + 1) * rate) - int(i * rate), []
            for _ in range(max(moves, 1)):
                if moves and kernel.proposal is not None:
                    if self._rng.random() >= kernel.strolling:
                        lessons.leaps.append(chain.leap())
                    else:
                        lessons.strolls.append(chain.stroll(lessons.stroll.value))
                        if learn:
                            lessons.stroll.learn(lessons.strolls[-1].chance)
                paths.append(chain.travel(lessons.step.value))
                if learn:
                    lessons.step.learn(paths[-1].chance)
            self._position, self.done = Position(chain.given.free, chain.placed.x), self.done + 1
            yield chain, paths


def _lessons(kernel: Kernel, target_accept: float) -> Lessons:
    return Lessons(Length(kernel.step, target_accept), Length(kernel.stroll, STROLL_ACCEPT))
