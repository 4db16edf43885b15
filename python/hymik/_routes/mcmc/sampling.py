"""One run of the sampler, from its options to its result."""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from hymik._base.errors import ConvergenceWarning, InputError
from hymik._base.machine import serial_blas, thread_count
from hymik._base.memory import require_memory
from hymik._base.options import flag, whole
from hymik._base.typing import Floats
from hymik._model.problem import Problem
from hymik._routes.mcmc.libraries import load
from hymik._routes.mcmc.result import SampledFit
from hymik._routes.mcmc.target import Target
from hymik.priors._base import share

if TYPE_CHECKING:
    from hymik._api.model import Model

# Below this many cells a gradient is mostly interpreter time, and threads only fight for its lock.
_THREADED_CELLS = 50_000
# nutpie's statistics of each draw, and ArviZ's names for them.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class Settings:
    draws: int
    tune: int
    chains: int
    target_accept: float
    seed: int
    threads: int


def run(
    model: "Model",
    *,
    draws: int = 1000,
    tune: int = 1000,
    chains: int = 4,
    target_accept: float = 0.9,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> SampledFit:
    """See `Model.mcmc`."""
    problem = model._problem
    small = problem.setting.areas * problem.setting.times < _THREADED_CELLS
    settings = Settings(
        whole("draws", draws, 8),
        whole("tune", tune, 10),
        whole("chains", chains),
        share("target_accept", target_accept),
        int(np.random.default_rng().integers(2**32)) if seed is None else whole("seed", seed, 0),
        min(1 if small and threads is None else thread_count(threads), chains),
    )
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    hidden = not flag("progress", progress)
    require_memory(
        _memory(problem, settings), "This MCMC run", "Take fewer draws or chains, or use fit()."
    )
    load("nutpie")

    marks = [time.perf_counter()]
    steps = settings.chains * (settings.tune + settings.draws)
    with serial_blas(), tqdm(total=steps, desc="sampling", leave=False, disable=hidden) as bar:
        target = target_of(model)
        marks.append(time.perf_counter())
        values, statistics = _sample(target, settings, bar.update)
        marks.append(time.perf_counter())
        bar.set_description_str("diagnostics")
        fit = SampledFit(model, values, statistics, asdict(settings))
        marks.append(time.perf_counter())
    seconds = [model._seconds, *np.diff(marks).tolist()]
    fit.timings = dict(zip(["model", "setup", "sampling", "diagnostics"], seconds, strict=True))
    fit.timings["total"] = sum(seconds)
    if not fit.converged:
        warnings.warn(
            f"The chains did not converge: {'; '.join(fit.diagnostics['warnings'])}. Take more "
            "draws, and against divergences raise target_accept or try firmer priors.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return fit


def target_of(model: "Model") -> Target:
    """The posterior, in coordinates that are scaled by a Laplace fit at the mode."""
    with warnings.catch_warnings():
        # A poor guide slows the chains, which their own diagnostics show.
        warnings.simplefilter("ignore", ConvergenceWarning)
        guide = model.fit(integration="mode", threads=1, progress=False)._posterior
    outputs = {name: guide.means[0, where] for name, where in model._labels.outputs.items()}
    return Target(model._problem, guide.thetas[0], outputs)


def _memory(problem: Problem, settings: Settings) -> float:
    """Bytes for the dense bases, for nutpie's trace with its copies, and for the predictors."""
    effects = sum(term.effects for term in problem.terms) + problem.fixed.size
    bases = 24 * (problem.setting.areas**2 + problem.setting.times**2)
    trace = 3 * (settings.tune + settings.draws) * (effects + 20)
    return 8.0 * (bases + settings.chains * (trace + settings.draws * len(problem.predictors.area)))


def _sample(
    target: Target, settings: Settings, tick: Callable[[], object]
) -> tuple[dict[str, Floats], dict[str, Any]]:
    """The draws of `Target.values` and the sampler's statistics, each (chains, draws, ...)."""

    def record(position: Floats) -> dict[str, Floats]:
        tick()
        return target.values(position)

    shapes = {name: value.shape for name, value in target.values(target.start(0)).items()}
    compiled = load("nutpie.compiled_pyfunc").from_pyfunc(
        target.size,
        lambda: target,
        lambda *_: record,
        [np.dtype(np.float64)] * len(shapes),
        list(shapes.values()),
        list(shapes),
        make_initial_point_fn=target.start,
    )
    # A blocking call would swallow Ctrl-C, and return chains of unequal lengths.
    sampler = load("nutpie").sample(
        compiled,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.threads,
        seed=int(np.random.SeedSequence(settings.seed).generate_state(1)[0]),
        target_accept=settings.target_accept,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
    )
    try:
        trace = sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise
    except RuntimeError as error:
        raise InputError(
            f"The sampler failed: {error}. A fixed hyperparameter may be extreme, or the data may "
            "not identify an effect that has a vague prior. Try firmer priors."
        ) from error
    return (
        {name: trace.posterior[name].to_numpy() for name in shapes},
        {new: trace.sample_stats[old].to_numpy() for old, new in _STATISTICS.items()},
    )
