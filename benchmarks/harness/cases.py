"""Data sets with their models: the public ones, and simulated ones of any shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import Delaunay

import hymik
from hymik.priors import Gamma, LogitNormal, Normal

PRECISIONS = ("tau_temporal", "tau_spatial", "tau_interaction")
BRAZIL_MONTHS = 228
_DENGUE: dict[str, Any] = {"family": "negative_binomial", "exposure": "population"}
_TEN_COVARIATES = [f"u{number}" for number in range(1, 11)]
_NO_INTERACTION = {"tau_interaction": 1e8}
_QUICK_AREAS, _QUICK_TIMES = 20, 6


@dataclass(frozen=True)
class Case:
    data: pd.DataFrame
    graph: hymik.Graph
    options: dict[str, Any]  # of `Model`, or with a formula of `Model.from_formula`
    formula: str | None = None

    def model(self) -> hymik.Model:
        if self.formula is not None:
            return hymik.Model.from_formula(self.formula, self.data, self.graph, **self.options)
        columns: dict[str, Any] = {"response": "cases", "area": "area", "time": "time"}
        return hymik.Model(self.data, self.graph, **(columns | self.options))

    def with_options(self, **options: Any) -> "Case":
        return replace(self, options=self.options | options)

    @property
    def times(self) -> int:
        time = self.options.get("time", "time")
        return 1 if time is None else int(self.data[time].nunique())

    @property
    def shape(self) -> str:
        return f"{len(self.graph):,} × {self.times:,}"


def planar_map(areas: int) -> hymik.Graph:
    """Random points joined by their Delaunay triangles: about six neighbours, as on real maps."""
    triangles = Delaunay(np.random.default_rng(areas).random((areas, 2))).simplices
    pairs = {pair for corners in triangles.tolist() for pair in combinations(sorted(corners), 2)}
    return hymik.Graph.from_edges(sorted(pairs), areas=range(areas))


def simulated(
    graph: hymik.Graph,
    times: int,
    expected: float = 20.0,
    *,
    seed: int = 1,
    replicates: int = 1,
    truth: dict[str, float] | None = None,
    **options: Any,
) -> Case:
    """Counts from the model that `options` describe. `expected` is the median area's exposure."""
    rng = np.random.default_rng(seed)
    data, _ = hymik.simulate(
        graph,
        times,
        exposure=expected * rng.lognormal(0, 0.7, len(graph)),
        hyperparameters=truth,
        fixed={name: rng.normal(0, 0.1) for name in options.get("covariates", ())},
        replicates=replicates,
        seed=rng,
        **options,
    )
    return Case(data, graph, {"exposure": "exposure", **options})


def paper_settings(intercept_precision: float = 0.001) -> dict[str, Any]:
    """The model and the priors of Aanes and Storvik (2023)."""
    priors = {
        **dict.fromkeys(PRECISIONS, Gamma(1, 5e-5)),
        "intercept": Normal(0, intercept_precision),
    }
    return {"temporal": "rw2", "scale": False, "jitter": 1e-5, "priors": priors}


@dataclass(frozen=True)
class Library:
    """The cases on the public data. If `quick`, each is cut to a few areas and times."""

    folder: Path
    quick: bool
    months: int = BRAZIL_MONTHS

    def __getitem__(self, name: str) -> Case:
        return _NAMED[name](self)

    def graph(self, name: str) -> hymik.Graph:
        path = self.folder / name / "neighbours.csv"
        if not path.is_file():
            raise SystemExit(f"{path} is missing. Name the folder of the data sets with --data.")
        graph = hymik.Graph.read(path)
        if not self.quick:
            return graph
        kept = breadth_first_order(graph.adjacency, 0, return_predecessors=False)[:_QUICK_AREAS]
        labels = np.array(graph.areas)[kept].tolist()
        return hymik.Graph.from_adjacency(graph.adjacency[kept][:, kept], labels)

    def observed(self, name: str, quick_times: int = _QUICK_TIMES, **options: Any) -> Case:
        graph = self.graph(name)
        data = pd.read_csv(next((self.folder / name).glob("counts.csv*")), dtype={"area": str})
        if self.quick:
            if (time := options.get("time", "time")) is not None:
                data = data[data[time].isin(sorted(set(data[time]))[:quick_times])]
            data = data[data["area"].isin(graph.areas)].reset_index(drop=True)
        return Case(data, graph, options)

    def steps(self, times: int) -> int:
        return _QUICK_TIMES if self.quick else times

    def surveillance(
        self, name: str, times: int, truth: dict[str, float] | None = None, **options: Any
    ) -> Case:
        """A long series on a real map, with five cases expected in each cell."""
        graph = self.graph(name)
        data, _ = hymik.simulate(
            graph, self.steps(times), exposure=5, hyperparameters=truth, seed=1, **options
        )
        return Case(data, graph, {"exposure": "exposure", **options})


def _dengue_brazil(library: Library) -> Case:
    # The paper's jitter counts each area's free trend as evidence for a large τ_δ. That would
    # erase a weak interaction, so this one is strong, as dengue's is.
    case = simulated(
        library.graph("brazil"),
        library.steps(12),
        truth={"size": 10.0, "tau_temporal": 2.0, "tau_spatial": 1.0, "tau_interaction": 0.5},
        family="negative_binomial",
        temporal="rw2",
        covariates=_TEN_COVARIATES,
    )
    return case.with_options(**paper_settings())


def _ar2_leroux(library: Library) -> Case:
    """The shape of a study of weekly deaths in England's local authorities."""
    graph = planar_map(_QUICK_AREAS if library.quick else 310)
    cells = simulated(graph, library.steps(67), 3.0)
    case = replace(cells, formula="cases ~ ar2(time):leroux(area)")
    case = case.with_options(area="area", time="time")
    truth = {"tau": 2.0, "pacf1": 0.8, "pacf2": -0.2, "lambda": 0.9}
    named = {f"{name}_time_area": value for name, value in truth.items()}
    return replace(case, data=case.model().simulate(hyperparameters=named, seed=1).data)


def _formula(name: str, terms: str, mixing: str = "", **options: Any) -> Callable[[Library], Case]:
    """With the priors that R-INLA was timed with: a flat intercept, and its own for φ or λ."""
    priors: dict[str, Any] = {"intercept": Normal(0, 0)}
    priors |= {mixing: LogitNormal(0, 0.45)} if mixing else {}
    options = {"area": "area", "time": "time", "exposure": "population", "priors": priors} | options

    def build(library: Library) -> Case:
        # Even a quick run needs two years of months, for the lags and the seasons.
        case = library.observed(name, 24, **options)
        data = case.data.eval("decade = (time - 1978) / 10") if "decade" in terms else case.data
        return replace(case, data=data, formula=f"cases ~ {terms}")

    return build


_NAMED: dict[str, Callable[[Library], Case]] = {
    "germany_gc": lambda library: library.observed("germany", **paper_settings()),
    "germany_sc": lambda library: library["germany_gc"].with_options(constraints="sc"),
    "covid": lambda library: library.observed(
        "covid_norway", exposure="population", **paper_settings(0.01)
    ),
    "dengue_year": lambda library: library.observed(
        "dengue_ms", time="year", covariates=["tmin", "pdsi"], **_DENGUE
    ),
    "dengue_ms": lambda library: library["dengue_year"].with_options(**paper_settings()),
    "dengue_brazil": _dengue_brazil,
    "glasgow": lambda library: library.observed(
        "glasgow", exposure="expected", covariates=["pm10", "jsa", "price"]
    ),
    "glasgow_bym2": lambda library: library["glasgow"].with_options(
        spatial="bym2", family="negative_binomial"
    ),
    "spain": lambda library: library.observed("spain", exposure="expected"),
    "spain_weeks": lambda library: library.surveillance("spain", 520),
    "brazil": lambda library: library.surveillance("brazil", library.months),
    "brazil_rw2": lambda library: library.surveillance(
        "brazil", library.months, temporal="rw2", covariates=_TEN_COVARIATES
    ),
    # Even a quick run needs a whole year of weeks, for the season.
    "colombia": lambda library: library.observed("colombia", 52, exposure="population"),
    "colombia_season": lambda library: library["colombia"].with_options(
        spatial="bym2", season=52, **_DENGUE
    ),
    "spain_additive": lambda library: library.surveillance("spain", 25, _NO_INTERACTION),
    "brazil_additive": lambda library: library.surveillance(
        "brazil", library.months, _NO_INTERACTION
    ),
    "colombia_additive": lambda library: library.surveillance("colombia", 677, _NO_INTERACTION),
    "ar2_leroux": _ar2_leroux,
    "pennsylvania_age": _formula(
        "pennsylvania", "smoking + sex + race + rw1(age) + bym2(area)", "phi", time=None
    ),
    "glasgow_ar1_leroux": _formula(
        "glasgow",
        "pm10 + jsa + price + ar1(time):leroux(area)",
        "lambda",
        exposure="expected",
        scale=False,
    ),
    "dengue_lags": _formula(
        "dengue_ms",
        "lag(tmin, lags=6, knots=[16, 20], lag_knots=[3]) + rw1(month, cyclic=True)"
        " + bym2(area, by=year)",
        "phi",
        **_DENGUE,
    ),
    "dengue_smooth": _formula(
        "dengue_ms",
        "rw2(pdsi, bins=20) + rw1(month, cyclic=True, by=area) + iid(year) + icar(area)",
        **_DENGUE,
    ),
    "ohio_slopes": _formula(
        "ohio", "sex + race + icar(area) + decade:icar(area) + rw1(time, by=sex)"
    ),
    "ohio_shared": _formula("ohio", "sex + race + icar(area, shared=sex) + rw1(time, by=sex)"),
}
