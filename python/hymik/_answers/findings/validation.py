"""Predictions of responses that the fit has not seen: of other groups, or of later times."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.findings import scores
from hymik._answers.findings.groups import Groups, grouped, locate
from hymik._answers.findings.later import later_rows
from hymik._answers.findings.rows import Rows
from hymik._answers.findings.stream import DRAWS, Stream
from hymik._answers.marginals import Mixture
from hymik._answers.sampler import FEWER, Seed, generator
from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.jobs import Workers, as_executor
from hymik._base.machine import serial_blas
from hymik._base.memory import require_memory
from hymik._base.messages import listing, shown
from hymik._base.options import whole
from hymik._base.progress import wants_bar
from hymik._base.typing import Floats, Integers
from hymik._model.observations import Observations
from hymik._model.study import Study
from hymik._routes import folds
from hymik._routes.laplace import fitting
from hymik._routes.laplace.warm import Start

# Among many rows the scores' own noise averages out, and drawing would cost more than fitting.
_MANY_ROWS, _FEWER_DRAWS = 50_000, 250
_BLOCK = 1 << 19  # rows times draws


@dataclass(frozen=True)
class Plan:
    settings: fitting.FitSettings
    draws: int | None
    seed: Seed
    executor: Any
    progress: bool | None


@dataclass(frozen=True, eq=False)
class Fold:
    """What travels to a worker. Only the scores read `observed`."""

    name: str
    study: Study
    settings: fitting.FitSettings
    rows: Rows  # to predict
    observed: Observations
    draws: int
    seed: int
    start: Start | None = None


def cross_validate(study: Study, by: Any, warm: bool, plan: Plan) -> pd.DataFrame:
    folds.check_response_unused(study)
    rows, rng = Rows.fitted(study), generator(plan.seed)
    groups = _dealt(study, by, rng) if isinstance(by, Integral | float) else grouped(by, rows)
    if len(np.unique(groups.codes[study.rows.informative])) < 2:
        raise InputError("by must part the rows with a response into at least two folds.")
    known, draws = study.labels.predictor_of_row >= 0, _draws(plan, len(rows))
    members = {
        k: np.flatnonzero(known & (groups.codes == k)) for k in np.unique(groups.codes[known])
    }
    seeds = rng.integers(1 << 62, size=len(members)).tolist()
    start = fitting.pilot(study, plan.settings) if warm else None

    def jobs() -> Iterator[Fold]:
        for (k, own), seed in zip(members.items(), seeds, strict=True):
            with _in(name := f"the fold {shown(groups.index[k])}"):
                rest = folds.without(study, groups.codes == k)
            held = Rows.fitted(rest).take(own)
            near = start and start.moved(study.problem, rest.problem, own)
            yield Fold(name, rest, plan.settings, held, study.rows.take(own), draws, seed, near)

    values = np.full((len(rows), len(scores.COLUMNS)), np.nan)
    values[np.concatenate(list(members.values()))] = _run(_held_out, jobs(), len(members), plan)
    table = pd.DataFrame(values, rows.index.copy(), scores.COLUMNS)
    return table.assign(fold=groups.index.to_flat_index()[groups.codes])


def backtest(study: Study, horizon: int, origins: Any, plan: Plan) -> pd.DataFrame:
    folds.check_response_unused(study)
    if (times := study.rows.times) is None:
        raise InputError("A backtest runs along time. Name that column with time=.")
    horizon, time = whole("horizon", horizon), study.rows.places.time
    known, members = study.labels.predictor_of_row >= 0, dict[int, Integers]()
    for last in origin_steps(origins, times, horizon):
        members[last] = np.flatnonzero(known & (time > last) & (time <= last + horizon))
        if not len(members[last]):
            raise InputError(
                f"No row lies within {horizon} steps after the origin {shown(times[last])}. An "
                "origin is the last time that a fit sees, so choose an earlier one."
            )
    every = np.concatenate(list(members.values()))
    seeds = generator(plan.seed).integers(1 << 62, size=len(members)).tolist()
    draws = _draws(plan, len(every))

    def jobs() -> Iterator[Fold]:
        for (last, own), seed in zip(members.items(), seeds, strict=True):
            with _in(name := f"the fit up to {shown(times[last])}"):
                past = folds.until(study, last)
                ahead = later_rows(study, past, own)
            yield Fold(name, ahead.study, plan.settings, ahead, study.rows.take(own), draws, seed)

    values = _run(_forecast, jobs(), len(members), plan)
    lasts = np.repeat(list(members), [len(own) for own in members.values()])
    labels = [times[lasts], study.rows.index.to_flat_index()[every]]
    index = pd.MultiIndex.from_arrays(labels, names=["origin", study.rows.index.name or "row"])
    return pd.DataFrame(values, index, scores.COLUMNS).assign(horizon=time[every] - lasts)


def _dealt(study: Study, count: Any, rng: np.random.Generator) -> Groups:
    """At random, and evenly among the rows that have a response."""
    seen = study.rows.informative
    if (count := whole("by", count, 2)) > seen.sum():
        raise InputError(f"by={count} is more than the {seen.sum():,} responses. Use fewer folds.")
    codes = np.empty(len(seen), dtype=np.int64)
    codes[np.lexsort((rng.random(len(seen)), ~seen))] = np.arange(len(seen)) % count
    return Groups(pd.RangeIndex(1, count + 1), codes)


def origin_steps(origins: Any, times: pd.Index, horizon: int) -> list[int]:
    if isinstance(origins, Integral | float):
        if (count := whole("origins", origins)) <= len(times) - horizon:
            return list(range(len(times) - horizon - count, len(times) - horizon))
        if locate([origins], times)[0] < 0:
            raise InputError(
                f"The {len(times):,} times are too few for {count:,} origins and a horizon of "
                f"{horizon}. Ask for fewer, or list the origins' times."
            )
    listed = list(origins) if pd.api.types.is_list_like(origins) else [origins]
    if not listed or ((found := locate(listed, times)) < 0).any():
        unknown = [each for each in listed if locate([each], times)[0] < 0]
        raise InputError(
            f"origins has {listing(unknown) or 'nothing'}, outside the model's times. Choose from "
            f"{shown(times[0])} to {shown(times[-1])}."
        )
    return np.unique(found).tolist()


def _draws(plan: Plan, rows: int) -> int:
    if plan.draws is not None:
        return whole("draws", plan.draws, 2)
    return DRAWS if rows < _MANY_ROWS else _FEWER_DRAWS


@contextmanager
def _in(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"In {name}: {error}") from None


Outcome = tuple[Floats, list[str]]


def _run(work: Callable[[Fold], Outcome], jobs: Iterable[Fold], count: int, plan: Plan) -> Floats:
    outcomes: Iterable[Outcome] = map(work, jobs)
    if plan.executor is not None:
        outcomes = Workers(1, as_executor(plan.executor)).map(work, jobs)
    if wants_bar(plan.progress):
        from tqdm import tqdm

        outcomes = tqdm(outcomes, desc="folds", total=count, leave=False)
    parts, doubts = zip(*outcomes, strict=True)
    if found := [each for some in doubts for each in some]:
        message = f"Not every fit converged: {'; '.join(found[:3])}. Try firmer priors."
        warnings.warn(message, ConvergenceWarning, stacklevel=5)
    return np.vstack(parts)


def _fitted(fold: Fold) -> tuple[Approximation, list[str]]:
    with _in(fold.name):
        fit = Approximation(fold.study, *fitting.solve(fold.study, fold.settings, start=fold.start))
    return fit, [f"in {fold.name}, {doubt}" for doubt in fit.posterior.doubts]


def _held_out(fold: Fold) -> Outcome:
    """The fold's own marginals are the predictions, so no joint draw is needed."""
    fit, doubts = _fitted(fold)
    family, rng, where = fit.labels.family, np.random.default_rng(fold.seed), fold.rows.predictors
    assert where is not None

    def score(block: slice, rows: Observations) -> Floats:
        def summary(mixture: Mixture, own: Integers) -> Floats:
            some = rows if len(own) == len(rows.index) else rows.take(own)
            return scores.of_mixture(family, mixture[:3], mixture.thetas, some, fold.draws, rng)

        return fit.marginals.summarise(where[block], summary)

    return _scored(fold, score), doubts


def _forecast(fold: Fold) -> Outcome:
    require_memory(8.0 * fold.draws * len(fold.rows), "This forecast", FEWER)
    (fit, doubts), family = _fitted(fold), fold.study.labels.family
    eta = np.empty((fold.draws, len(fold.rows)))
    thetas = np.empty((fold.draws, len(family.hyperparameters)))
    with _in(fold.name):
        for chunk in Stream(fit, fold.draws, fold.seed).chunks(fold.rows):
            eta[chunk.draws], thetas[chunk.draws] = chunk.eta, chunk.thetas

    def score(block: slice, rows: Observations) -> Floats:
        return scores.of_draws(family, eta[:, block], thetas, rows, chunk.rng)

    return _scored(fold, score), doubts


def _scored(fold: Fold, score: Callable[[slice, Observations], Floats]) -> Floats:
    size = max(1, _BLOCK // fold.draws)
    blocks = (slice(start, start + size) for start in range(0, len(fold.rows), size))
    with serial_blas(), np.errstate(all="ignore"):
        return np.vstack([score(block, fold.observed.take(block)) for block in blocks])
