"""The model: a labelled table and a graph, checked and turned into a problem to solve."""

import time as clock
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from hymik._api.fit import Fit
from hymik._base.errors import InputError
from hymik._base.machine import serial_blas
from hymik._base.notices import notice
from hymik._graph import Graph
from hymik._model.description import Description, prior_clashes
from hymik._model.families import FAMILIES, Likelihood
from hymik._model.identification import check_identified
from hymik._model.labels import Labels
from hymik._model.observations import Observations, observe
from hymik._model.parameters import assign_priors
from hymik._model.predictors import find_predictors
from hymik._model.problem import Problem
from hymik._model.specification import Specification
from hymik._model.terms import FixedEffects
from hymik._routes.laplace.fitting import FitSettings, run
from hymik._tables.frames import as_pandas
from hymik.priors._base import Prior

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from hymik._routes.mcmc import SampledFit
    from hymik._routes.pieces import PartitionedFit

# From pandas 3, a shallow copy is copied as soon as either side is written to.
_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Model:
    """A Knorr-Held model of counts over areas and time.

    The predictor is η = μ + u'β + α_t + γ_s + δ_ts. A Poisson or negative binomial response has the
    mean exposure · exp(η), a binomial one the probability expit(η), and a Gaussian one the mean η.

    Args:
        data: A long table in any row order. Rows may share a cell. A cell with no row, or a row
            with a missing response, is predicted.
        graph: The areas' neighbours. Areas match by label.
        response: The column of counts, or of any numbers for the Gaussian family.
        area: The column of area labels.
        time: The column of times: integers, or dates on a regular grid.
        exposure: The column of expected counts or population.
        trials: The column of the binomial's numbers at risk; by default, one in each row.
        covariates: A list of columns, or a formula's right side such as ``"pm10 + C(sex)"``.
        family: ``"poisson"``, ``"negative_binomial"``, ``"binomial"`` or ``"gaussian"``.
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

    Raises:
        InputError: If the data or an option cannot be used.

    Warns:
        InputWarning: If input was repaired, or the priors clash with a Gaussian response's units.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        graph: Graph,
        *,
        response: str,
        area: str,
        time: str,
        exposure: str | None = None,
        trials: str | None = None,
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
    ) -> None:
        started = clock.perf_counter()
        chosen = Specification(
            graph, family, temporal, spatial, interaction, constraints, trend, season, scale, jitter
        )
        chosen.check_denominator(exposure, trials)
        distribution = FAMILIES[family]
        data, covariates = as_pandas(data), _kept(covariates)
        with serial_blas():
            rows = observe(
                data,
                graph,
                response=response,
                area=area,
                time=time,
                exposure=exposure,
                covariates=covariates,
                trend=chosen.trend,
                counts=distribution.counts,
                trials=trials,
            )
            if distribution.denominator == "trials" and (rows.response > rows.exposure).any():
                raise InputError(
                    f"family={family!r} without trials takes a response of 0 or 1, but "
                    f"{response!r} has larger values. Name the column of the numbers at risk "
                    "as trials."
                )
        columns = {"response": response, "area": area, "time": time}
        self._prepare(chosen, rows, priors, columns | {"exposure": exposure, "trials": trials})
        self._data: pd.DataFrame | None = pd.DataFrame(data).copy(deep=not _COPY_ON_WRITE)
        self._covariates = covariates
        for clash in prior_clashes(self._problem):
            notice(clash)
        self._seconds = clock.perf_counter() - started

    @classmethod
    def _of(
        cls,
        chosen: Specification,
        rows: Observations,
        priors: Mapping[str, Prior] | None,
        columns: Mapping[str, str | None],
        data: pd.DataFrame | None = None,
        covariates: str | Sequence[str] | None = (),
    ) -> "Model":
        """A model of rows that have been checked already.

        To predict with covariates, it needs the table and the `covariates` that gave those rows.
        """
        model = cls.__new__(cls)
        model._prepare(chosen, rows, priors, columns)
        model._data, model._covariates = data, covariates
        return model

    def _prepare(
        self,
        chosen: Specification,
        rows: Observations,
        priors: Mapping[str, Prior] | None,
        columns: Mapping[str, str | None],
    ) -> None:
        graph, family = chosen.graph, FAMILIES[chosen.family]
        with serial_blas():
            setting = chosen.setting(rows)
            terms = chosen.terms(setting)
            fixed_names = ("intercept", *rows.covariate_names)
            hyperparameters, normals = assign_priors(
                priors, chosen.hyperparameters(terms), fixed_names
            )
            predictors = find_predictors(rows, len(graph), chosen.trend)
            seen = predictors.informative
            responses = family(rows.response[seen], rows.exposure[seen])
            self._problem = Problem(
                setting=setting,
                terms=terms,
                fixed=FixedEffects(normals, predictors.covariates[: predictors.observed].mean(0)),
                predictors=predictors,
                likelihood=Likelihood(responses, predictors.of_row[seen], predictors.observed),
                hyperparameters=hyperparameters,
            )
            check_identified(self._problem, graph.areas)
        self._chosen, self._rows, self._columns = chosen, rows, dict(columns)
        self._priors = dict(priors or {})
        self._labels = Labels.of(terms, predictors, hyperparameters, rows, graph.areas, family)
        all_priors = [(h.name, h.prior) for h in hyperparameters]
        all_priors += zip(fixed_names, normals, strict=True)
        options = vars(chosen) | self._columns
        self._description = Description.of(self._problem, rows, options, all_priors)
        self._seconds = 0.0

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
    ) -> Fit:
        """Approximate the posterior by nested Laplace approximation.

        Args:
            method: How the constraints are imposed: ``"hymik"``, ``"joint"``, ``"kriging"``,
                ``"mixed"`` or ``"pseudoinverse"``. It changes the time, not the posterior.
            split: Which constraints leave the kriging step: ``"per_area"`` (the sums over time),
                ``"per_time"`` (the sums over areas), or ``"auto"`` for the cheaper.
            integration: Over the hyperparameters: ``"ccd"``, ``"grid"`` or ``"mode"``.
                ``"auto"`` takes the grid for one or two, and the CCD for more.
            mean_correction: Whether to move each conditional mode towards the mean.
            threads: At most this many threads; by default, the usable cores.
            progress: Whether to show a bar; by default, on a terminal or in a notebook.
            kappa: For ``method="joint"``, the precision κ that ties δ to its projection.

        Warns:
            ConvergenceWarning: If the fit did not converge.
        """
        settings = FitSettings.checked(method, split, integration, mean_correction, threads, kappa)
        posterior, timings, diagnostics = run(self._problem, settings, progress)
        timings = {"model": self._seconds, **timings}
        timings["total"] = sum(timings.values())
        return Fit(self, posterior, timings, diagnostics)

    def fit_partitioned(
        self,
        groups: Any,
        overlap: int = 1,
        executor: "Executor | None" = None,
        *,
        split: str = "auto",
        integration: str = "auto",
        mean_correction: bool = True,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> "PartitionedFit":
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
        from hymik._routes import pieces as _partition

        return _partition.run(
            self,
            groups,
            overlap,
            executor,
            split=split,
            integration=integration,
            mean_correction=mean_correction,
            threads=threads,
            progress=progress,
        )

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
    ) -> "SampledFit":
        """Sample the same posterior with NUTS, as a check on `fit`. It needs the extra ``mcmc``.

        Args:
            draws: How many draws each chain keeps.
            tune: How many draws each chain spends on tuning first.
            chains: How many chains to run.
            target_accept: The acceptance rate to tune for. Raise it if there are divergences.
            seed: Makes the draws repeatable.
            threads: How many chains run at once. They share the interpreter's lock, so the
                default is one below 50,000 cells.
            progress: As for `fit`.

        Warns:
            ConvergenceWarning: If R-hat, the effective sample sizes or the divergences are poor.
        """
        from hymik._routes import mcmc as _mcmc

        return _mcmc.run(
            self,
            draws=draws,
            tune=tune,
            chains=chains,
            target_accept=target_accept,
            seed=seed,
            threads=threads,
            progress=progress,
        )

    def __repr__(self) -> str:
        return "\n".join([*self._description.lines(), "", *self._description.prior_lines()])


def _kept(covariates: Any) -> Any:
    """The argument in a form that can be read again, and that the caller cannot change."""
    if isinstance(covariates, str | pd.DataFrame) or not isinstance(covariates, Iterable):
        return covariates
    return tuple(sorted(covariates, key=str) if isinstance(covariates, set) else covariates)
