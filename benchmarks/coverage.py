"""How often the 95% intervals for the risks cover the truth, over simulated data sets.

Each data set draws its precisions from the default prior, and its effects given those.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

import hymik
from benchmarks.harness.cases import PRECISIONS, Case, planar_map
from benchmarks.harness.options import parser, positive
from benchmarks.harness.report import Report, Row, progress, verdict

# The median area's expected count, and the model.
DESIGNS: dict[str, tuple[float, dict[str, Any]]] = {
    "common disease, RW1": (50, {}),
    "rare disease, RW1": (1, {}),
    "RW2, GC": (10, {"temporal": "rw2"}),
    "RW2, SC": (10, {"temporal": "rw2", "constraints": "sc"}),
    "negative binomial, a covariate": (20, {"family": "negative_binomial", "covariates": ["u"]}),
}
_BAND = (93, 97)
# Under PCPrecision(1, 0.01), an sd is exponential with this mean.
_MEAN_SD = -1 / math.log(0.01)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--sets", type=positive, default=200, help="by default, 200")
    options = arguments.parse_args()
    report = Report("Coverage of the 95% intervals for the risks", options)
    sets, areas, times = (len(DESIGNS), 15, 6) if options.quick else (options.sets, 60, 12)
    graph = planar_map(areas)
    frame = pd.DataFrame([_one(seed, graph, times, options.threads) for seed in range(sets)])
    report.save("coverage_by_set", frame)

    groups = [*frame.groupby("design", sort=False), ("all", frame)]
    report.table("coverage", [{"design": design, **_summary(group)} for design, group in groups])
    covered = frame["covered"].mean()
    report.say(
        f"Over {sets} data sets of {areas} areas and {times} times, {covered:.1f}% of the "
        f"intervals cover the truth. That is within {_BAND[0]}% to {_BAND[1]}%: "
        f"{verdict(_BAND[0] <= covered <= _BAND[1])}."
    )


def _one(seed: int, graph: hymik.Graph, times: int, threads: int) -> Row:
    if seed % 20 == 0:
        progress(f"data set {seed + 1}")
    design = list(DESIGNS)[seed % len(DESIGNS)]
    (expected, options), rng = DESIGNS[design], np.random.default_rng(seed)
    data, truth = hymik.simulate(
        graph,
        times,
        hyperparameters={name: rng.exponential(_MEAN_SD) ** -2 for name in PRECISIONS},
        fixed=dict.fromkeys(options.get("covariates", ()), 0.2),
        exposure=expected * rng.lognormal(0, 0.7, len(graph)),
        seed=rng,
        **options,
    )
    model = Case(data, graph, {"exposure": "exposure", **options}).model()
    fit = model.fit(threads=threads, progress=False)
    below, above = truth.risk < fit.risk["q025"], truth.risk > fit.risk["q975"]
    return {
        "seed": seed,
        "design": design,
        "covered": 100 * truth.risk.between(fit.risk["q025"], fit.risk["q975"]).mean(),
        "below": 100 * below.mean(),
        "above": 100 * above.mean(),
        "converged": fit.converged,
    }


def _summary(sets: pd.DataFrame) -> Row:
    return {
        "data_sets": len(sets),
        "converged": int(sets["converged"].sum()),
        "covered_%": sets["covered"].mean(),
        "standard_error": sets["covered"].sem(),
        "truth_below_%": sets["below"].mean(),
        "truth_above_%": sets["above"].mean(),
    }


if __name__ == "__main__":
    main()
