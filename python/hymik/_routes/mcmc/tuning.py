"""What the chains share, and how they learn it together between stretches of tuning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hymik._base.typing import Floats
from hymik._routes.mcmc.chain import MOST_STEPS, Jump
from hymik._routes.mcmc.proposal import Proposal
from hymik._routes.mcmc.stand_in import StandIn

# Where the stretches end. The last one only finds the lengths that suit what the others fitted.
_ENDS = (0.05, 0.15, 0.4, 0.85, 1.0)
_SHORTEST = 10
_LEAST_DRAWS = 60  # that anything is fitted to
KEPT_PREDICTORS = 256  # draws of them, from all chains
_GUIDE_DRAWS = 150  # that stay among those the proposal is fitted to
STROLL_ACCEPT = 0.3
# θ gets the moves that take its correlation from one draw to the next down to this.
_MEMORY = 0.4
_MOST_MOVES = 6
TUNING_SHARE = 0.5  # of those moves, each a factorisation, are enough while tuning


@dataclass(frozen=True)
class Kernel:
    stand_in: StandIn
    proposal: Proposal | None  # without a free hyperparameter, None
    step: float = 0.6  # the longest in a trajectory
    stroll: float = 1.0  # in the proposal's sds
    strolling: float = 0.3  # the share of θ's moves that are strolls
    moves: float = 1.5  # of θ for each draw. z moves as often, and at least once.


class Length:
    """Seeks the length at which moves are accepted at a given rate, by Robbins and Monro's rule."""

    def __init__(self, value: float, rate: float) -> None:
        self.value, self._rate, self._logs = value, rate, [math.log(value)]

    def learn(self, chance: float) -> None:
        gain = 0.5 / math.sqrt(self._rate * (1 - self._rate)) * (len(self._logs) + 3) ** -0.6
        log = self._logs[-1] + min(max(gain * (chance - self._rate), -0.7), 0.7)
        self._logs.append(min(max(log, -math.log(MOST_STEPS)), 1.0))
        self.value = math.exp(self._logs[-1])

    @property
    def settled(self) -> float:
        """Its logarithm."""
        return float(np.mean(self._logs[len(self._logs) // 2 :]))


@dataclass
class Lessons:
    """What one chain saw in one stretch."""

    step: Length
    stroll: Length
    thetas: list[Floats] = field(default_factory=list)  # the free ones, at each draw
    etas: list[Floats] = field(default_factory=list)  # at some draws
    owns: list[Floats] = field(default_factory=list)  # at the same
    leaps: list[Jump] = field(default_factory=list)
    strolls: list[Jump] = field(default_factory=list)


def stretches(tune: int) -> list[int]:
    ends = [0]
    for end in (round(share * tune) for share in _ENDS[:-1]):
        if min(end - ends[-1], tune - end) >= _SHORTEST:
            ends.append(end)
    return np.diff([*ends, tune]).tolist()


def with_lengths(kernel: Kernel, lessons: Sequence[Lessons]) -> Kernel:
    logs = np.mean([(each.step.settled, each.stroll.settled) for each in lessons], axis=0)
    return replace(kernel, step=math.exp(logs[0]), stroll=math.exp(logs[1]))


def refitted(kernel: Kernel, history: Sequence[Sequence[Lessons]], guide: Floats) -> Kernel:
    """After each chain's lessons from each stretch so far. `guide` holds the fit's draws of θ."""
    latest = history[-1]
    etas = np.array([eta for each in latest for eta in each.etas])
    if len(etas) >= _LEAST_DRAWS:
        owns = np.array([own for each in latest for own in each.owns])
        kernel = replace(kernel, stand_in=kernel.stand_in.refitted(etas, owns))
    # In the first stretch the chains may still be on their way.
    thetas = [theta for lessons in history[1:] for each in lessons for theta in each.thetas]
    if kernel.proposal is None or len(thetas) < _LEAST_DRAWS:
        return kernel
    proposal = Proposal(np.vstack([thetas, guide[:_GUIDE_DRAWS]]))
    leaps, strolls = (
        _reach([jump for each in latest for jump in getattr(each, kind)], proposal)
        for kind in ("leaps", "strolls")
    )
    strolling = np.clip(strolls**2 / (leaps**2 + strolls**2 + 1e-300), 0.05, 0.8)
    moves = _moves(np.array([each.thetas for each in latest]), TUNING_SHARE * kernel.moves)
    return replace(kernel, proposal=proposal, strolling=float(strolling), moves=moves)


def _reach(jumps: Sequence[Jump], proposal: Proposal) -> float:
    """The expected square of a move, in the proposal's sds."""
    if not jumps:
        return 0.0
    changes = np.linalg.solve(proposal.root, np.transpose([jump.change for jump in jumps]))
    return float(np.mean([jump.chance for jump in jumps] * np.sum(changes**2, axis=0)))


def _moves(thetas: Floats, rate: float) -> float:
    """How many the slowest hyperparameter needs, from (chains, draws, free) made at this `rate`."""
    jumps = np.mean(np.diff(thetas, axis=1) ** 2, axis=(0, 1))
    forgotten = np.min(jumps / (2 * thetas.var(axis=(0, 1)) + 1e-300))
    # The correlation across one move: some draws had none, or else each had several.
    memory = np.clip(1 - forgotten / min(rate, 1), 0.01, 0.99) ** (1 / max(rate, 1))
    needed = (1 - _MEMORY) / (1 - memory) if memory < _MEMORY else np.log(_MEMORY) / np.log(memory)
    return float(min(needed, _MOST_MOVES))
