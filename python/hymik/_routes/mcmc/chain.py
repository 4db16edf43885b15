"""One chain's two moves, each of which leaves the exact posterior as it is.

θ moves while z stays, so that the field is carried along to where the new θ expects it. Then z
moves by Hamiltonian dynamics. If the stand-in were the likelihood, z would be independent of θ.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hymik._base.typing import Floats
from hymik._routes.mcmc.proposal import Proposal
from hymik._routes.mcmc.stand_in import Slopes, StandIn
from hymik._routes.mcmc.target import Given, Placed, Target

MOST_STEPS = 256
# A quarter turn takes a standard normal z to an independent one. Its length varies a little, so
# that no direction keeps coming back to where it was.
_TIMES = (1.25, 1.9)
# Errors in the energy. Past the first, the chance of acceptance is below a rounding error.
_FAILURE, _DIVERGENCE = 40.0, 1000.0
_FINER = 8
_BATCH = 64


class Position(NamedTuple):
    free: Floats
    x: Floats | None  # None at the start


class Trajectory(NamedTuple):
    chance: float  # of its acceptance at the first try
    steps: int
    step: float
    gradients: int  # in all tries
    energy: float
    diverged: bool


class _End(NamedTuple):
    placed: Placed
    momentum: Floats
    energy: float  # at the start
    error: float  # what it has gained


class Jump(NamedTuple):
    chance: float
    change: Floats  # that was proposed
    failed: bool  # whether the posterior could not be evaluated there


class Chain:
    given: Given
    placed: Placed

    def __init__(
        self,
        target: Target,
        stand_in: StandIn,
        proposal: Proposal | None,
        start: Position,
        rng: np.random.Generator,
    ) -> None:
        self._target, self._stand_in, self._proposal, self._rng = target, stand_in, proposal, rng
        self._field, self._spare = target.field(), target.field()
        self._slopes: Slopes | None = None
        self._height: float | None = None  # the proposal's log density at θ
        self._offers = self._offered()
        self._begin(start)

    def _begin(self, start: Position) -> None:
        target, field, noise = self._target, self._field, self._noise()
        centre = start.free if self._proposal is None else self._proposal.centre
        for back in (0, 0.5, 1):
            free = start.free + back * (centre - start.free)
            if given := target.condition(field, self._stand_in, free):
                break
        else:
            raise FloatingPointError("the posterior cannot be evaluated where the chains start")
        self.given = given
        if start.x is not None:
            self.placed = target.place(field, given, field.locate(start.x, noise))
            return
        # A draw of the Gaussian can lie far up a wall of the likelihood, which no step descends.
        least = target.place(field, given, 0 * noise).remainder - 20 - len(noise) / 20
        for shrink in (1, 0.7, 0.5, 0.25, 0.1, 0):
            self.placed = target.place(field, given, shrink * noise)
            if self.placed.remainder > least:
                break

    @property
    def log_density(self) -> float:
        return self.given.value + self.placed.remainder - float(self.placed.z @ self.placed.z) / 2

    def leap(self) -> Jump:
        """To a θ from the proposal, wherever the chain is."""
        assert self._proposal is not None
        if self._height is None:
            self._height = float(self._proposal.log_density(self.given.free[None])[0])
        free, height = next(self._offers)
        return self._jump(free, self._height - height, height)

    def stroll(self, scale: float) -> Jump:
        """To a θ nearby, which works where the proposal does not."""
        assert self._proposal is not None
        change = scale * self._proposal.root @ self._rng.standard_normal(len(self.given.free))
        return self._jump(self.given.free + change, 0.0, None)

    def _jump(self, free: Floats, odds: float, height: float | None) -> Jump:
        change = free - self.given.free
        if (given := self._target.condition(self._spare, self._stand_in, free)) is None:
            return Jump(0.0, change, True)
        placed = self._target.place(self._spare, given, self.placed.z)
        odds += given.value - self.given.value + placed.remainder - self.placed.remainder
        if self._rng.random() < (chance := _chance(odds)):
            self.given, self.placed, self._height, self._slopes = given, placed, height, None
            self._field, self._spare = self._spare, self._field
        return Jump(chance, change, False)

    def travel(self, longest: float) -> Trajectory:
        """With steps of at most this length.

        A trajectory that fails, as at a steep wall, is tried again with finer steps. For the move
        to be reversible, the coarse one must then also fail on the way back (delayed rejection).
        """
        time = self._rng.uniform(*_TIMES)
        steps = min(math.ceil(time / longest), MOST_STEPS)
        step, momentum = min(time / steps, longest), self._noise()
        end = self._follow(self.placed, momentum, steps, step)
        chance = first = _chance(-end.error)
        gradients, energy = steps, end.energy
        if end.error > _FAILURE:
            end = self._follow(self.placed, momentum, _FINER * steps, step / _FINER)
            chance, gradients = _chance(-end.error), gradients + _FINER * steps
            if chance:
                chance *= self._follow(end.placed, -end.momentum, steps, step).error > _FAILURE
                gradients += steps
        if self._rng.random() < chance:
            self.placed, energy = end.placed, energy + end.error
        return Trajectory(first, steps, step, gradients, energy, end.error > _DIVERGENCE)

    def _follow(self, start: Placed, momentum: Floats, steps: int, step: float) -> _End:
        self._slopes = self._slopes or self._stand_in.slopes(self.given.local)
        z, last, before, after = self._field.travel(start.z, momentum, steps, step, self._slopes)
        placed = self._target.place(self._field, self.given, z)
        error = (after - before) - (placed.remainder - start.remainder)
        energy = before - start.remainder - self.given.value
        return _End(placed, last, energy, math.inf if math.isnan(error) else error)

    def _noise(self) -> Floats:
        return self._rng.standard_normal(self._field.size())

    def _offered(self) -> Iterator[tuple[Floats, float]]:
        while self._proposal is not None:
            thetas = self._proposal.draw(_BATCH, self._rng)
            yield from zip(thetas, self._proposal.log_density(thetas).tolist(), strict=True)


def _chance(log_odds: float) -> float:
    return 0.0 if math.isnan(log_odds) else math.exp(min(log_odds, 0.0))
