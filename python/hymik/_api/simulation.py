"""`hymik.simulate`, and what it returns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hymik._answers.sampler import generator
from hymik._answers.simulation.draw import from_table
from hymik._answers.simulation.layout import Layout
from hymik._api.keeping import Kept
from hymik._base.options import one_of
from hymik._graph import Graph
from hymik._model import knorr_held
from hymik._model.families import FAMILIES


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Kept):
    """A simulated table, and the truth behind it.

    Each true value is a Series with the name and the index of the `Fit` table that estimates it.
    ``effects`` has one for each term.
    In ``data, truth = simulate(...)``, ``truth`` is this whole object.
    """

    data: pd.DataFrame
    hyperparameters: pd.Series
    fixed: pd.Series
    temporal: pd.Series | None
    spatial: pd.Series | None
    predictor: pd.Series
    risk: pd.Series
    fitted: pd.Series
    season: pd.Series | None = None
    interaction: pd.Series | None = None
    effects: dict[str, pd.Series] = field(default_factory=dict)

    @property
    def _kept(self) -> dict[str, Any]:
        return vars(self)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self))

    def __repr__(self) -> str:
        parts = {"rows": self.data, "areas": self.spatial, "times": self.temporal}
        sizes = ", ".join(f"{len(part):,} {of}" for of, part in parts.items() if part is not None)
        values = [*self.fixed.items(), *self.hyperparameters.items()]
        return f"<Simulation: {sizes}; {', '.join(f'{name}={x:g}' for name, x in values)}>"


def simulate(
    graph: Graph,
    times: int | Iterable[Any],
    *,
    hyperparameters: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    exposure: Any = None,
    trials: Any = None,
    replicates: int = 1,
    covariates: str | Sequence[str] | Mapping[str, Any] | None = (),
    family: str = "poisson",
    temporal: str = "rw1",
    spatial: str = "icar",
    interaction: str | None = "IV",
    constraints: str = "gc",
    trend: bool = False,
    season: int | None = None,
    scale: bool = True,
    jitter: float = 0.0,
    seed: int | np.random.Generator | None = None,
) -> Simulation:
    """Draw the effects from their constrained priors, and a response from the family.

    The linear trends that RW2 leaves with a flat prior are drawn as zero. The keywords from
    `family` to `jitter` are those of `Model`.

    Args:
        graph: The areas and their neighbours.
        times: A number of steps, which are labelled from 1, or their labels.
        hyperparameters: True values, by the row names of `Fit.hyperparameters`. By default a
            precision is 25, the size is 10, a loading is 1, and any other is 0.5.
        fixed: True values, by the row names of `Fit.fixed`; by default zero.
        exposure: One value (by default 1), one for each area, an array (areas, times), or one
            for each row. Dicts and pandas objects match by label.
        trials: For the binomial family, in the same forms; by default 1.
        replicates: The number of rows in each cell.
        covariates: Names, whose values are drawn standard normal, or a dict from names to values
            in any of the forms of `exposure`.
        seed: A whole number or a NumPy generator.

    Returns:
        The table as ``data``, with the columns ``area``, ``time``, ``cases``, ``exposure`` or
        ``trials`` if the family has one, and the covariates; and the truth under the names of a
        fit's tables. It unpacks as ``data, truth``.

    Raises:
        InputError: If an option cannot be used.
    """
    columns: dict[str, str | None] = {"response": "cases", "area": "area", "time": "time"}
    base = FAMILIES[one_of("family", family, FAMILIES)].denominator
    sizes = {"exposure": exposure, "trials": trials}
    columns |= {role: role for role, given in sizes.items() if role == base or given is not None}
    chosen = knorr_held.specify(
        graph,
        columns,
        (),
        family=family,
        temporal=temporal,
        spatial=spatial,
        interaction=interaction,
        constraints=constraints,
        trend=trend,
        season=season,
        scale=scale,
        jitter=jitter,
    )
    rng, layout = generator(seed), Layout(graph.areas, times, replicates)
    data = layout.table().assign(cases=0)
    if base is not None:
        data[base] = layout.spread(base, 1 if sizes[base] is None else sizes[base])
    names = layout.add_covariates(data, covariates, rng)
    chosen.formula = replace(chosen.formula, covariates=tuple(names))
    return Simulation(**from_table(data, chosen, hyperparameters, fixed, rng))
