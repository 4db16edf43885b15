"""Draws that are reduced as they are made, so that no table of rows by draws is ever held."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hymik._answers import summaries
from hymik._answers.draws import draw_responses, expected_values
from hymik._answers.findings.rows import Rows
from hymik._answers.predict import Effects, fixed_part
from hymik._answers.replay import joint, sampler_of
from hymik._answers.sampler import Seed, generator
from hymik._answers.tables import Estimates
from hymik._base.machine import serial_blas
from hymik._base.memory import available_memory
from hymik._base.options import whole
from hymik._base.typing import Floats, Integers

DRAWS = 1000
_CHUNK = 1 << 20  # rows times draws
# This many bytes of results are held at once, or if it is more a quarter of the free memory.
_HELD = 1 << 26


class Chunk(NamedTuple):
    """Some draws of some rows."""

    draws: Integers
    eta: Floats  # (draws, rows); it means nothing in a row without a predictor
    thetas: Floats  # the family's
    rows: Rows
    rng: np.random.Generator

    def expected(self, exposure: Floats) -> Floats:
        return expected_values(self.rows.study.labels.family, self.eta, exposure, self.thetas)

    def responses(self) -> Any:
        family = self.rows.study.labels.family
        return draw_responses(family, self.eta, self.rows.sizes, self.thetas, self.rng)


class Stream:
    """Every pass over it gives the same draws, which are those of `sample` with the same seed."""

    def __init__(self, fit: Estimates, draws: int, seed: Seed, least: int = 2) -> None:
        self.fit, self.draws = joint(fit), whole("draws", draws, least)
        self._next = generator(seed)
        self._start = deepcopy(self._next)

    def batches(self) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Some draws, with their outputs and all their θ."""
        rng, self._next = self._next, deepcopy(self._start)
        sampler = sampler_of(self.fit, self.draws, rng)
        for draws, outputs in sampler.batches():
            yield draws, outputs, sampler.thetas[draws]

    def chunks(self, rows: Rows) -> Iterator[Chunk]:
        study, size = self.fit.study, max(1, _CHUNK // len(rows))
        ahead, noise = np.random.default_rng(deepcopy(self._start).integers(1 << 62)).spawn(2)
        effects = Effects(study, rows.places) if rows.predictors is None else None
        where = np.maximum(0 if rows.predictors is None else rows.predictors, 0)
        for draws, outputs, thetas in self.batches():
            for part in (slice(start, start + size) for start in range(0, len(draws), size)):
                if effects is None:
                    eta = outputs[part].take(where, axis=1)
                else:
                    eta = effects.sums(outputs[part], thetas[part], ahead)[:, effects.place_of]
                    fixed = outputs[part, study.labels.outputs["fixed"]]
                    with serial_blas():
                        eta += fixed_part(fixed, rows.places, slice(None))
                yield Chunk(draws[part], eta, thetas[part, study.problem.runs[-1]], rows, noise)

    def table(
        self,
        rows: Rows,
        statistic: Callable[[Chunk], Floats],
        index: pd.Index,
        describe: Callable[[Floats, slice], Floats] | None = None,
        more: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Summaries of a statistic (draws, index). See `summarised` for the other arguments."""

        def values() -> Iterator[tuple[Integers, Floats]]:
            return ((chunk.draws, statistic(chunk)) for chunk in self.chunks(rows))

        return self.summarised(values, index, describe, more)

    def summarised(
        self,
        values: Callable[[], Iterable[tuple[Integers, Floats]]],
        index: pd.Index,
        describe: Callable[[Floats, slice], Floats] | None = None,
        more: Sequence[str] = (),
    ) -> pd.DataFrame:
        """`describe` takes all draws of a run of `index`, and gives the usual columns and `more`.

        Quantiles need all of a quantity's draws. If those of every quantity are too much to hold,
        the draws are made again for each share of them, which gives the same table.
        """
        table = np.empty((len(index), len(summaries.COLUMNS) + len(more)))
        room = _HELD if 8 * len(index) * self.draws <= _HELD else max(_HELD, available_memory() / 4)
        share = max(1, int(min(room / (8 * self.draws), len(index))))
        space, size = np.empty((self.draws, share)), max(1, _CHUNK // self.draws)
        # A predictor far from any data can be so uncertain that its exponential overflows.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            for first in range(0, len(index), share):
                held = space[:, : len(index) - first]
                for draws, drawn in values():
                    held[draws] = drawn[:, first : first + share]
                for start in range(0, held.shape[1], size):
                    some = held[:, start : start + size]
                    run = slice(first + start, first + start + some.shape[1])
                    table[run] = describe(some, run) if describe else summaries.of_draws(some)
        return pd.DataFrame(table, index=index.copy(), columns=[*summaries.COLUMNS, *more])
