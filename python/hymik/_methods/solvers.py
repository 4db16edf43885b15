"""Which solver fits a problem, from predicted times and memory."""

from contextlib import suppress
from dataclasses import dataclass

from hymik import _core
from hymik._base.errors import InputError
from hymik._base.memory import PARTITION, TooLargeError, available_memory, require_memory
from hymik._base.sparse import product
from hymik._methods import METHODS, Latent, Request
from hymik._methods.multigrid import splines, variances
from hymik._methods.multigrid.design import WIDTH
from hymik._methods.multigrid.planes import Planes
from hymik._methods.multigrid.sorting import Unsuited, lay_out, leader
from hymik._methods.split import Size, choose_splits
from hymik._model.problem import Problem
from hymik._model.term import SMALLER

SOLVERS = ("auto", "direct", "multigrid")
# Times are in flops of a factorisation. One evaluation on the multigrid takes so many for each
# cell, for each entry of a plane's factor at each time, and once.
_CELL, _ENTRY, _EVALUATION = 9e3, 700.0, 4e8
# Measuring with windows takes so many evaluations for its draws, and so many windows' factors for
# each window.
_DRAWING, _WINDOW = 14, 2.0
# The multigrid's estimates have small errors, so it has to be this much quicker to be chosen.
_MARGIN = 1.5
_CHEAP = 2e9
# Bytes for each entry of a factor that is inverted in place, with its plan.
_ENDING = 11


@dataclass(frozen=True)
class Forecast:
    """For the multigrid."""

    evaluation: float
    windows: float  # the time of one measure
    # Bytes: all along; at the end; and before that with windows, for the draws and for each window.
    solving: float
    mixture: float
    draws: float
    window: float

    def windows_at_once(self, threads: int) -> int:
        room = 0.8 * (available_memory() - self.solving - self.draws)
        return int(max(1, min(threads, room / self.window)))


@dataclass(frozen=True)
class Setup:
    """The variables that the inference works on. A multigrid's come with its forecast; and with the
    direct ones, if its fit is to end with their factor."""

    latent: Latent
    cost: Forecast | None = None
    direct: Latent | None = None

    @property
    def solver(self) -> str:
        return "direct" if self.cost is None else "multigrid"


def set_up(
    problem: Problem, solver: str, method: str, request: Request, threads: int, plain: bool
) -> Setup:
    """With `plain`, the direct solver is taken whenever it fits in memory."""
    if solver == "multigrid" and method != "hymik":
        raise InputError(f"method={method!r} belongs to solver='direct'. Leave out one of the two.")
    if solver == "multigrid" or (solver, method, request.split) == ("auto", "hymik", "auto"):
        try:
            direct, refusal = _direct_size(problem, request), None
        except TooLargeError as error:
            direct, refusal = None, error
        try:
            if solver == "multigrid" or direct is None:
                return _iterated(problem, request, forecast(problem), direct, threads)
            worth = not plain and direct.cost >= _CHEAP
            if worth and _pays(cost := forecast(problem), problem.dimension, direct):
                return _iterated(problem, request, cost, direct, threads)
        except (Unsuited, TooLargeError) as error:
            if solver == "auto" and refusal is not None and isinstance(error, Unsuited):
                why = f"{refusal} The multigrid cannot take it: {error.reason}."
                raise TooLargeError(why) from None
            if solver == "multigrid" or direct is None:
                raise
    return Setup(METHODS[method](problem, request))


def _pays(cost: Forecast, free: int, direct: Size) -> bool:
    iterated = (6 + 4 * free) * cost.evaluation + min(2 * direct.cost, cost.windows)
    evaluations = 1 + (8 + 4 * free + 2 ** min(free, 5)) * (free > 0)
    return _MARGIN * iterated < evaluations * direct.cost


def _iterated(
    problem: Problem, request: Request, cost: Forecast, direct: Size | None, threads: int
) -> Setup:
    def ends_well(size: Size) -> bool:
        """Whether one direct factor is quicker than windows, and has room."""
        needed = cost.solving + max(cost.mixture, _ENDING * size.entries)
        return size.cost < cost.windows and needed < available_memory()

    ending = None
    if direct is not None and ends_well(direct):
        # The prediction is low for a term that stays sparse, so the plan has the last word.
        with suppress(TooLargeError):
            ending = METHODS["hymik"](problem, request)
    if ending is None or not ends_well(ending.size):
        ending, what = None, f"The term {leader(problem).written}, even on the multigrid,"
        needed = cost.solving + max(cost.mixture, cost.draws + cost.window)
        require_memory(needed, what, f"{PARTITION} {SMALLER}")
    return Setup(Planes(problem, lay_out(problem), threads).latent(problem), cost, ending)


def draws_directly(problem: Problem, draws: int) -> bool:
    """Whether a direct factor gives so many draws sooner. It raises if there is no room for one."""
    direct = _direct_size(problem, Request())
    iterated = draws / WIDTH * forecast(problem).evaluation
    return direct.cost + 2 * draws * direct.entries < iterated


def _direct_size(problem: Problem, request: Request) -> Size:
    splits = choose_splits(problem, request.split)
    return splits[0].size if splits else Size(0, 0)


def forecast(problem: Problem) -> Forecast:
    lead = leader(problem)
    times, plane, rest = lead.shape[0], lead.variables // lead.shape[0], lead.factors[1:]
    doubling = lead.variables // lead.effects
    below = _core.rows_below(product([factor.pattern for factor in rest])) + 3.0
    entries, flops = doubling**2 * float(below.sum()), doubling**3 * float(below @ below)
    free = problem.dimension
    cells, rows = float(times * plane), float(len(problem.predictors))
    width = len(problem.terms) + problem.fixed.size
    evaluation = _EVALUATION + _CELL * (cells + rows * width / 20) + _ENTRY * times * entries

    degree = 3 if lead.factors[0].pattern.nnz > 3 * times else 1
    middle = (times - variances.LENGTH) // 2
    knots = 1 + len(
        splines.graded(middle, middle + variances.LENGTH, times, degree, variances.GAPS[degree][1])
    )
    window = Size(flops * knots**3, entries * knots**2)
    windows = _DRAWING * evaluation + _WINDOW * (2 + times / variances.LENGTH) * window.cost
    solving = 8 * ((240 + 4 * width) * max(cells, rows) + 2.2 * times * entries)
    mixture = 8 * (2 * free + 3) * (free + 10) * max(cells, rows)
    draws = 12 * variances.DRAWS * cells * (1 if problem.responses.concave else 2)
    return Forecast(evaluation, windows, solving, mixture, draws, 16 * window.entries)
