"""`hymik.Model`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Self, TypeVar

import pandas as pd

from hymik._answers.approximation import Approximation
from hymik._answers.sampler import Seed
from hymik._answers.simulation.draw import from_study
from hymik._api import partitioned, sampled
from hymik._api.fit import Fit
from hymik._api.keeping import Kept
from hymik._api.partitioned import PartitionedFit
from hymik._api.results import Result
from hymik._api.sampled import SampledFit
from hymik._api.simulation import Simulation
from hymik._api.validating import Validating
from hymik._base.notices import notice
from hymik._graph import Graph
from hymik._model import knorr_held
from hymik._model.formula import parse
from hymik._model.identification import check_informative
from hymik._model.study import Study, kept_covariates, specify
from hymik._routes.laplace.fitting import FitSettings, run
from hymik._tables.columns import check_table, find
from hymik._tables.frames import as_pandas
from hymik._tables.time_parts import with_time
from hymik.priors._base import Prior

R = TypeVar("R", bound=Result[Any])


def _with_cautions(fit: R) -> R:
    for text in fit._tables.cautions:
        notice(text)
    return fit


class Model(Kept, Validating):
    """A Knorr-Held model of counts over areas and time. For any other, see `from_formula`.

    The predictor is η = μ + u'β + α_t + γ_s + δ_ts. A Poisson or negative binomial response has the
    mean exposure · exp(η), a binomial one the probability expit(η), and a Gaussian one the mean η.

    Args:
        data: A long table in any row order. Rows may share a cell. A cell with no row, or a row
            with a missing response, is predicted.
        graph: The areas' neighbours. Areas match by label.
        response: The column of counts, or of any numbers for the Gaussian family.
        area: The column of area labels.
        time: The column of times: integers, or dates on a regular grid. Or two columns, as in
            ``("year", "week")``; the second may also be a month or a quarter.
        exposure: The column of expected counts or population.
        trials: The column of the binomial's numbers at risk; by default, one in each row.
        variance: The column of a Gaussian response's known sampling variances.
        covariates: A list of columns, or a formula's right side such as ``"pm10 + C(sex)"``.
        family: ``"poisson"``, ``"negative_binomial"``, ``"binomial"``, ``"beta_binomial"`` or
            ``"gaussian"``; or one of the first two after ``"zero_inflated_"`` or ``"hurdle_"``.
        temporal: α is ``"rw1"``, ``"rw2"``, ``"ar1"`` or ``"iid"``.
        spatial: γ is ``"icar"``, ``"bym2"``, ``"bym"``, ``"leroux"`` or ``"iid"``.
        interaction: δ is of type ``"I"``, ``"II"``, ``"III"`` or ``"IV"``, or ``None``.
            Where it is structured, it is ICAR in space, and RW1 in time unless α is RW2.
        constraints: ``"gc"`` or ``"sc"``. With RW2, SC also removes each area's linear trend.
        trend: Whether to add a fixed linear trend, per time step, and take the slope out of α.
        season: The number of steps in a cycle, such as 12, to add a cyclic RW1 over it.
        scale: Whether to scale each structure matrix to generalised variance one.
        jitter: ε in the precisions τ(R + εI) of the intrinsic terms and the interaction. It
            changes the answer; zero is exact.
        priors: Priors from `hymik.priors`, by the row names of `Fit.hyperparameters` and
            `Fit.fixed`. ``"slopes"`` sets every covariate's.
        weeks: Whether numbered weeks are ``"iso"``, or epidemiological ones that start on
            ``"sunday"``. By default ISO, unless a week 53 shows otherwise.
        absent: Whether a cell with no row is ``"unknown"``, or had ``"zero"`` cases.
        suppressed: For each mark in the response column, the least and the greatest count that
            it stands for, as in ``{"<5": (0, 4), "-": (0, 0)}``.
        components: On a map in several parts, ICAR and BYM effects are ``"centred"`` in each, or
            ``"separate"`` gives each part its own level and time course, as an island has.

    Raises:
        InputError: If the data or an option cannot be used.

    Warns:
        InputWarning: If input was repaired, or is probably not what the model assumes.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        graph: Graph,
        *,
        response: str,
        area: str,
        time: str | tuple[str, str],
        exposure: str | None = None,
        trials: str | None = None,
        variance: str | None = None,
        covariates: str | Sequence[str] | None = (),
        family: str = "poisson",
        temporal: str = "rw1",
        spatial: str = "icar",
        interaction: str | None = "IV",
        constraints: str = "gc",
        trend: bool = False,
        season: int | None = None,
        scale: bool = True,
        jitter: float = 0.0,
        priors: Mapping[str, Prior] | None = None,
        weeks: str | None = None,
        absent: str = "unknown",
        suppressed: Mapping[Any, tuple[int, int]] | None = None,
        components: str = "centred",
    ) -> None:
        data, time, time_parts = with_time(as_pandas(data), time)
        columns = {"response": response, "area": area, "time": time}
        chosen = knorr_held.specify(
            graph,
            columns | {"exposure": exposure, "trials": trials, "variance": variance},
            kept_covariates(covariates, data),
            family=family,
            temporal=temporal,
            spatial=spatial,
            interaction=interaction,
            constraints=constraints,
            trend=trend,
            season=season,
            scale=scale,
            jitter=jitter,
            time_parts=time_parts,
            weeks=weeks,
            absent=absent,
            suppressed=suppressed,
            components=components,
        )
        check_table(data)
        for role, name in columns.items():  # none of these may be left out
            find(data, name, role)
        self._study = Study.from_table(data, chosen, priors)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        graph: Graph | None = None,
        *,
        area: str | None = None,
        time: str | tuple[str, str] | None = None,
        exposure: str | None = None,
        trials: str | None = None,
        variance: str | None = None,
        family: str = "poisson",
        constraints: str = "gc",
        scale: bool = True,
        jitter: float = 0.0,
        priors: Mapping[str, Prior] | None = None,
        structures: Mapping[str, Any] | None = None,
        weeks: str | None = None,
        absent: str = "unknown",
        suppressed: Mapping[Any, tuple[int, int]] | None = None,
        components: str = "centred",
    ) -> Self:
        """A model of any terms, such as ``"cases ~ pm10 + bym2(area) + rw1(time)"``.

        The model has an intercept, and whatever the formula names. Its constraints follow from
        its terms. The keywords that are not listed here are those of `Model`.

        Args:
            formula: The response, a ``~``, and the terms. Their calls are read and never run;
                covariates and offsets such as ``log(x)`` are Python.
            data: A long table in any row order.
            graph: The areas' neighbours, if a term needs them.
            area: The column of area labels; by default that of the first term on `graph`.
            time: The column of times, for lags, forecasts and the risk at each time. The
                formula calls the times of two columns ``time``.
            structures: By name, the graphs that ``graph=`` and the matrices that ``structure=``
                stand for in a call.

        Raises:
            InputError: If the formula, the data or an option cannot be used.
        """
        parts, data = parse(formula), as_pandas(data)
        check_table(data)
        data, time, time_parts = with_time(data, time)
        sizes = {"exposure": exposure, "trials": trials, "variance": variance}
        chosen = specify(
            parts,
            data,
            graph,
            {"area": area, "time": time, **sizes},
            family=family,
            constraints=constraints,
            scale=scale,
            jitter=jitter,
            structures=structures,
            time_parts=time_parts,
            weeks=weeks,
            absent=absent,
            suppressed=suppressed,
            components=components,
        )
        return cls._of(Study.from_table(data, chosen, priors))

    @classmethod
    def _of(cls, study: Study) -> Self:
        model = cls.__new__(cls)
        model._study = study
        return model

    @property
    def _kept(self) -> Study:
        return self._study

    def _fittable(self) -> Study:
        check_informative(self._study.problem)
        return self._study

    @property
    def formula(self) -> str:
        """With the same keywords, `from_formula` makes this model of it again."""
        return str(self._study.chosen.formula)

    def fit(
        self,
        *,
        method: str = "hymik",
        split: str = "auto",
        integration: str = "auto",
        mean_correction: bool = True,
        threads: int | None = None,
        progress: bool | None = None,
        kappa: float = 1e6,
        solver: str = "auto",
        executor: Executor | None = None,
    ) -> Fit:
        """Approximate the posterior by nested Laplace approximation.

        Args:
            method: How the constraints are imposed: ``"hymik"``, ``"joint"``, ``"kriging"``,
                ``"mixed"`` or ``"pseudoinverse"``. It changes the time, not the posterior.
            split: Which constraints leave the kriging step: ``"per_area"`` (the sums over time),
                ``"per_time"`` (the sums over areas), or ``"auto"`` for the cheaper.
            integration: Over the hyperparameters: ``"ccd"``, ``"grid"`` or ``"mode"``.
                ``"auto"`` takes the grid for one or two, and the CCD for more.
            mean_correction: Whether to correct the means, the sds and the marginal likelihood, and
                to skew the marginals. Without it, the fit is the plain Laplace approximation.
            threads: At most this many threads; by default, the usable cores.
            progress: Whether to show a bar; by default, on a terminal or in a notebook.
            kappa: For ``method="joint"``, the precision κ that ties δ to its projection.
            solver: ``"direct"`` factorises the whole precision. ``"multigrid"`` iterates, at a
                cost in proportion to the cells. ``"auto"`` takes the one that should be quicker.
            executor: A `concurrent.futures` executor or a Dask client, for the multigrid's
                windows. It changes the time, not the answer.

        Warns:
            ConvergenceWarning: If the fit did not converge.
            InputWarning: If the data reject centred parts of the map, or a default prior sways a
                slope; if they bound a slope on one side only; or if the approximation is in doubt.
        """
        settings = FitSettings.checked(
            method, split, integration, mean_correction, threads, kappa, solver
        )
        study = self._fittable()
        return _with_cautions(Fit(Approximation(study, *run(study, settings, progress, executor))))

    def fit_partitioned(
        self,
        groups: Any,
        overlap: int = 1,
        executor: Executor | None = None,
        *,
        split: str = "auto",
        integration: str = "auto",
        mean_correction: bool = True,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> PartitionedFit:
        """Fit a large map in pieces, and merge them. The result is approximate.

        Args:
            groups: Each area's piece: a column of the data, a mapping from area to group, or the
                number of balanced, connected pieces to find.
            overlap: How many rings of neighbours each piece is grown by.
            executor: A `concurrent.futures` executor or a Dask client; by default local processes.
            split: As for `fit`.
            integration: As for `fit`.
            mean_correction: As for `fit`.
            threads: The number of local processes; with an executor, the threads of each piece.
            progress: As for `fit`.
        """
        fit = partitioned.run(
            self._fittable(),
            groups,
            overlap,
            executor,
            split=split,
            integration=integration,
            mean_correction=mean_correction,
            threads=threads,
            progress=progress,
        )
        return _with_cautions(fit)

    def mcmc(
        self,
        *,
        draws: int = 1000,
        tune: int = 1000,
        chains: int = 4,
        target_accept: float = 0.9,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> SampledFit:
        """Sample the exact posterior, as a check on `fit`.

        Args:
            draws: How many draws each chain keeps.
            tune: How many draws each chain spends on tuning first.
            chains: How many chains to run.
            target_accept: The acceptance rate to tune for. Raise it if there are divergences.
            seed: Makes the draws repeatable.
            threads: How many chains run at once; by default as many as there are cores.
            progress: As for `fit`.

        Warns:
            ConvergenceWarning: If R-hat, the effective sample sizes or the divergences are poor.
        """
        fit = sampled.run(
            self._fittable(),
            draws=draws,
            tune=tune,
            chains=chains,
            target_accept=target_accept,
            seed=seed,
            threads=threads,
            progress=progress,
        )
        return _with_cautions(fit)

    def simulate(
        self,
        *,
        hyperparameters: Mapping[str, float] | None = None,
        fixed: Mapping[str, float] | None = None,
        seed: Seed = None,
    ) -> Simulation:
        """Draw the effects from their constrained priors, and a new response for the same rows.

        A missing response stays missing. Directions with a flat prior are drawn as zero.

        Args:
            hyperparameters: True values, by the row names of `Fit.hyperparameters`. One with a
                `Fixed` prior has that value by default, and the others are as in `hymik.simulate`.
            fixed: True values, by the row names of `Fit.fixed`; by default zero.
            seed: A whole number or a NumPy generator.
        """
        return Simulation(**from_study(self._study, hyperparameters, fixed, seed))

    def __repr__(self) -> str:
        words = self._study.description
        return "\n".join([*words.lines(), "", *words.constraint_lines(), *words.prior_lines()])
