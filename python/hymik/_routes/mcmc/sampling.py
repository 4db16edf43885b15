"""One run of the chains, from its options to its record."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.machine import serial_blas, thread_count
from hymik._base.memory import require_memory
from hymik._base.options import whole
from hymik._base.progress import wants_bar
from hymik._model.study import Study
from hymik._routes.mcmc import checks, tuning
from hymik._routes.mcmc.chain import Position
from hymik._routes.mcmc.guide import Guide, guide_of, target_of
from hymik._routes.mcmc.runner import STATISTICS, Runner
from hymik._routes.mcmc.target import Target
from hymik._routes.mcmc.trace import AT_ONCE, Trace
from hymik.priors._base import share

_FEWER = "Take fewer draws, chains or threads, or use fit()."


@dataclass(frozen=True)
class Settings:
    draws: int
    tune: int
    chains: int
    target_accept: float
    seed: int
    threads: int

    @classmethod
    def checked(
        cls,
        draws: int,
        tune: int,
        chains: int,
        target_accept: float,
        seed: int | None,
        threads: int | None,
    ) -> "Settings":
        return cls(
            whole("draws", draws, 8),
            whole("tune", tune, 10),
            whole("chains", chains),
            share("target_accept", target_accept),
            int(np.random.default_rng().integers(2**32))
            if seed is None
            else whole("seed", seed, 0),
            min(thread_count(threads), int(chains)),
        )


class Run(NamedTuple):
    trace: Trace
    timings: dict[str, float]
    diagnostics: dict[str, Any]
    checks: checks.Checks


def run(study: Study, settings: Settings, progress: bool | None) -> Run:
    marks = [time.perf_counter()]
    steps = settings.chains * (settings.tune + settings.draws)
    with serial_blas(), np.errstate(all="ignore"), _bar(progress, steps) as show:
        target = target_of(study.problem)
        require_memory(_memory(target, settings), "This MCMC run", _FEWER)
        guide = guide_of(study)
        marks.append(time.perf_counter())
        trace, moves = sample(target, guide, settings, show)
        marks.append(time.perf_counter())
        found = checks.of_trace(study, trace, settings.threads)
        marks.append(time.perf_counter())
    seconds = [study.seconds, *np.diff(marks).tolist()]
    timings = dict(zip(["model", "setup", "sampling", "diagnostics"], seconds, strict=True))
    verdict = checks.verdict(found, study.labels.outputs["fixed"], trace.statistics, moves)
    if verdict["warnings"]:
        warnings.warn(
            f"The chains did not converge: {'; '.join(verdict['warnings'])}. Take more draws, and "
            "against divergences raise target_accept or try firmer priors.",
            ConvergenceWarning,
            stacklevel=4,
        )
    diagnostics = {"method": "hmc", **asdict(settings), **verdict}
    return Run(trace, timings | {"total": sum(seconds)}, diagnostics, found)


def sample(
    target: Target, guide: Guide, settings: Settings, show: Callable[[int], object]
) -> tuple[Trace, checks.Moves]:
    """The chains meet only between stretches, so no draw depends on the threads."""
    stop, kernel, history = threading.Event(), guide.kernel, list[list[tuning.Lessons]]()
    runners = [
        Runner(target, Position(guide.start(rng), None), rng, stop)
        for rng in np.random.default_rng(settings.seed).spawn(settings.chains)
    ]
    lead, kept = (settings.chains, settings.draws), math.ceil(tuning.KEPT_PREDICTORS / len(runners))
    trace = Trace(
        np.empty((*lead, len(target.problem.hyperparameters))),
        np.empty((*lead, _effects(target))),
        {name: np.empty(lead, kind) for name, kind in STATISTICS.items()},
    )
    pool = ThreadPoolExecutor(settings.threads)

    def together(jobs: Sequence[Callable[[], tuning.Lessons]]) -> list[tuning.Lessons]:
        futures = [pool.submit(_quietly, job) for job in jobs]
        while wait(futures, 0.1, FIRST_EXCEPTION).not_done:
            show(sum(runner.done for runner in runners))
            for future in filter(lambda each: each.done(), futures):
                future.result()
        return [future.result() for future in futures]

    try:
        for draws in tuning.stretches(settings.tune):
            if history:
                kernel = tuning.refitted(kernel, history, guide.thetas)
            jobs = [partial(r.tune, kernel, draws, settings.target_accept, kept) for r in runners]
            history.append(together(jobs))
            kernel = tuning.with_lengths(kernel, history[-1])
        seen = together([partial(r.sample, kernel, trace, i) for i, r in enumerate(runners)])
    except FloatingPointError as error:
        raise InputError(
            f"The sampler failed: {error}. A fixed hyperparameter may be extreme, or the data may "
            "not identify an effect that has a vague prior. Try firmer priors."
        ) from error
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    jumps = [jump for each in seen for jump in (*each.leaps, *each.strolls)]
    accepted, failed = sum(jump.chance for jump in jumps), sum(jump.failed for jump in jumps)
    return trace, checks.Moves(len(jumps), accepted, failed)


def _quietly(job: Callable[[], tuning.Lessons]) -> tuning.Lessons:
    """A move that overflows is refused. NumPy keeps this setting for each thread."""
    with np.errstate(all="ignore"):
        return job()


@contextmanager
def _bar(progress: bool | None, total: int) -> Iterator[Callable[[int], object]]:
    if not wants_bar(progress):
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, desc="sampling", leave=False) as bar:
        yield lambda done: bar.update(done - bar.n)


def _effects(target: Target) -> int:
    return target.problem.fixed.size + sum(term.effects for term in target.problem.terms)


def _memory(target: Target, settings: Settings) -> float:
    """Bytes for the trace, for two factors on each thread, and for the predictors in tuning."""
    width = _effects(target) + len(target.problem.hyperparameters) + 6 * AT_ONCE
    factors = 2 * settings.threads * target.latent.size.entries
    predictors = 5 * tuning.KEPT_PREDICTORS * target.problem.likelihood.size
    return 8.0 * (settings.chains * settings.draws * width + factors + predictors)
