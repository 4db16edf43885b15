"""`hymik demo`: a fit of simulated data, with the truth beside the estimates."""

import numpy as np
import pandas as pd

from hymik import Simulation, simulate
from hymik._answers.text import table_lines
from hymik._api.fit import Fit
from hymik._api.model import Model
from hymik._graph import Graph
from hymik._graph.geometry import Geometry

_SIDE, _TIMES, _SEED = 12, 20, 2


def simulated() -> tuple[Model, pd.DataFrame, Simulation]:
    graph = _lattice(_SIDE)
    data, truth = simulate(
        graph,
        _TIMES,
        hyperparameters={"tau_temporal": 25, "tau_spatial": 10, "tau_interaction": 50},
        fixed={"intercept": -0.2, "pollution": 0.15},
        exposure=40,
        covariates=["pollution"],
        seed=_SEED,
    )
    model = Model(
        data,
        graph,
        response="cases",
        area="area",
        time="time",
        exposure="exposure",
        covariates=["pollution"],
    )
    return model, data, truth


def against_truth(fit: Fit, data: pd.DataFrame, truth: Simulation) -> str:
    estimates = pd.concat([fit.fixed, fit.hyperparameters])
    estimates.insert(0, "truth", pd.concat([truth.fixed, truth.hyperparameters]))
    covered = truth.risk.between(fit.risk["q025"], fit.risk["q975"]).mean()
    raw = (data["cases"] / data["exposure"]).to_numpy()
    error, raw_error = (np.sqrt(np.mean((x - truth.risk) ** 2)) for x in (fit.risk["mean"], raw))
    lines = [
        f"Counts simulated from a type IV model on a {_SIDE} x {_SIDE} lattice, then fitted.",
        "",
        str(fit),
        "",
        *table_lines("Against the truth", estimates),
        "",
        f"The 95% intervals cover {covered:.1%} of the {len(truth.risk):,} true risks.",
        f"Root mean square error: {error:.3f} for the risks, {raw_error:.3f} for the raw rates.",
    ]
    return "\n".join(lines)


def _lattice(side: int) -> Graph:
    names = np.array([[f"r{i + 1}c{j + 1}" for j in range(side)] for i in range(side)])
    across = zip(names[:, :-1].flat, names[:, 1:].flat, strict=True)
    down = zip(names[:-1].flat, names[1:].flat, strict=True)
    graph = Graph.from_edges([*across, *down], areas=names.ravel().tolist())
    return graph._changed((), _squares(side))


def _squares(side: int) -> Geometry:
    """A unit square for each area, with the first row at the top."""
    areas = np.arange(side**2)
    centres = np.column_stack([areas % side, -(areas // side)]).astype(float)
    ring = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
    return Geometry(
        vertices=(centres[:, None] + ring).reshape(-1, 2),
        ring_offsets=len(ring) * np.arange(side**2 + 1),
        ring_areas=areas,
        ring_is_hole=np.zeros(side**2, dtype=bool),
        centroids=centres,
        geographic=False,
    )
