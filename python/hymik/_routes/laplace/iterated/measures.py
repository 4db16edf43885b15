"""Two ways to measure a point properly: one direct factor, or windows and many draws."""

from itertools import count
from typing import Any, NamedTuple, Protocol

import numpy as np

from hymik import _core
from hymik._base.jobs import Workers
from hymik._base.typing import Floats
from hymik._methods import Latent
from hymik._methods.multigrid import determinant
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.noise import Noise, signs
from hymik._methods.multigrid.solver import Solver
from hymik._methods.multigrid.variances import DRAWS, Draws, variances
from hymik._model.problem import Problem
from hymik._routes.laplace.iterated.probes import probe
from hymik._routes.laplace.prior import PriorAt

# Draws for the gradient alone, on the way to the mode.
_ROUGH_DRAWS = 56
# The smaller a problem, the more its means depend on θ. So it gets as many draws for the gradient
# as hold so many values, up to the second figure; and so many times more if θ is vague.
_VALUES, _MOST_DRAWS, _IF_VAGUE = 3_000_000, 640, 3
_LITTLE = 0.003


class Measure(NamedTuple):
    traces: Floats  # tr(ΣQ_j) for each free hyperparameter
    variances: Floats  # of the outputs, or only of the predictors that have data
    draws: float  # how many its gradient rests on
    logdet: float = 0.0


class Measurer(Protocol):
    name: str
    # Standard errors: of the predictors' and the effects' sds, as shares; and of log|H|.
    errors: dict[str, float]
    effort: dict[str, int]

    def gradient(self, solver: Solver, prior: PriorAt, vague: bool) -> Measure | None:
        """A measure that is good for the gradient only, if that is cheaper."""

    def whole(self, solver: Solver, prior: PriorAt, determine: bool) -> Measure:
        """With the outputs' variances; and with `determine`, the log determinant."""

    def release(self) -> None:
        """Frees what it keeps between measures."""


def no_errors() -> dict[str, Any]:
    return dict.fromkeys(("predictor_sd", "predictor_sd_worst", "effect_sd_worst", "logdet"), 0.0)


class Factored:
    """For a problem whose direct factor is affordable once or twice, though not for every θ."""

    name = "direct"

    def __init__(self, direct: Latent, threads: int) -> None:
        self._plan, self._threads = direct.plan, threads
        self.errors, self.effort = no_errors(), {"direct_factorisations": 0}
        self._engine: _core.Engine | None = None  # fresh pages cost as much as a factorisation

    def gradient(self, solver: Solver, prior: PriorAt, vague: bool) -> None:
        return None

    def whole(self, solver: Solver, prior: PriorAt, determine: bool) -> Measure:
        self.effort["direct_factorisations"] += 1
        engine = self._engine = self._engine or _core.Engine(self._plan)
        engine.refactor(prior.coefficients, solver.weights, self._threads)
        logdet = engine.logdet()
        engine.invert_in_place(self._threads)
        rows, effects, traces = engine.moments(self._threads)
        outputs = np.concatenate([rows, effects])
        return Measure(traces @ prior.derivatives, outputs, np.inf, logdet)

    def release(self) -> None:
        self._engine = None


class Windowed:
    name = "windows"

    def __init__(self, problem: Problem, workers: Workers) -> None:
        self._problem, self._workers, self._seeds = problem, workers, count(100)
        self.errors, self.effort = no_errors(), {"windows": 0}

    def gradient(self, solver: Solver, prior: PriorAt, vague: bool) -> Measure:
        draws = min(_VALUES // solver.layout.variables, _MOST_DRAWS) * (_IF_VAGUE if vague else 1)
        return self._drawn(solver, prior, max(draws - draws % WIDTH, _ROUGH_DRAWS), None)

    def whole(self, solver: Solver, prior: PriorAt, determine: bool) -> Measure:
        # Where the windows missed little at the mode, a third of the draws measure it elsewhere.
        number = DRAWS if determine or self.errors["predictor_sd_worst"] > _LITTLE else DRAWS // 3
        shape = (solver.layout.variables, number * (1 if solver.layout.concave else 2))
        draws = Draws(np.empty(shape), np.empty(shape, np.float32), np.empty(shape[1]))
        measure = self._drawn(solver, prior, number, draws)
        found = variances(self._problem, solver, draws, self._workers)
        del draws
        self.effort["windows"] += found.windows
        predictors, effects = np.split(found.errors, [len(self._problem.predictors)])
        for name, error in (
            ("predictor_sd", np.sqrt(np.mean(predictors**2))),
            ("predictor_sd_worst", predictors.max()),
            ("effect_sd_worst", effects.max()),
        ):
            self.errors[name] = max(self.errors[name], float(error))
        logdet = 0.0
        if determine:
            logdet, self.errors["logdet"] = determinant.logdet(solver, found, self._workers)
        return measure._replace(variances=found.values, logdet=logdet)

    def release(self) -> None:
        """It keeps nothing."""

    def _drawn(self, solver: Solver, prior: PriorAt, draws: int, kept: Draws | None) -> Measure:
        forms, squares, at = np.zeros(len(prior.free)), np.zeros(len(solver.weights)), 0
        none = np.zeros((0, solver.layout.variables))
        for _ in range(draws // WIDTH):
            noise = Noise(self._problem, solver.planes, signs(next(self._seeds)))
            probes, sums, _ = probe(solver, noise, prior, none, None)
            forms, squares = forms + sums.forms, squares + sums.squares
            for b, z, sign in probes if kept is not None else []:
                assert kept is not None
                own, at = slice(at, at + WIDTH), at + WIDTH
                kept.b[:, own], kept.z[:, own], kept.shares[own] = b, z, sign / draws
            self._workers.on_result()
        return Measure(2 * prior.normalising - forms / draws, squares / draws, draws)
