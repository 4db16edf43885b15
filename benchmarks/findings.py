"""What findings cost beside one fit, and how often their 95% intervals cover the truth."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import psutil

import hymik
from benchmarks.harness.cases import PRECISIONS, Case, Library, planar_map
from benchmarks.harness.options import parser, positive
from benchmarks.harness.report import Report, Row, progress, verdict

_BAND = (93, 97)
_MEAN_SD = -1 / math.log(0.01)  # under PCPrecision(1, 0.01), an sd is exponential with this mean
_FAMILIES = ("poisson", "poisson", "negative_binomial")
_EXPECTED = (1, 30, 10)
_STANDARD = pd.Series({"young": 5, "middle": 3, "old": 2}).rename_axis("age")


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--cases", nargs="*", default=["glasgow", "covid", "spain"])
    arguments.add_argument("--sets", type=positive, default=300, help="by default, 300")
    arguments.add_argument("--no-folds", action="store_true", help="leave out cross-validation")
    options = arguments.parse_args()
    report, library = Report("Findings", options), Library(options.data, options.quick)
    if options.cases:
        rows = [_costs(name, library[name], options) for name in options.cases]
        report.table("findings_costs", rows)
        report.say(
            "Times are of the processor. The targets are 1,000 draws within one fit's time and "
            "500 MB above its peak, and ten folds within five fits."
        )

    sets, areas = (3, 12) if options.quick else (options.sets, 40)
    graph = planar_map(areas)
    frame = pd.DataFrame([covered(seed, graph, options.threads) for seed in range(sets)])
    rows = [
        {"intervals": name, "covered_%": column.mean(), "standard_error": column.sem()}
        for name, column in frame.items()
    ]
    report.table("findings_coverage", rows)
    report.say(
        f"Over {sets} data sets, each is within {_BAND[0]}% to {_BAND[1]}%: "
        f"{verdict(frame.mean().between(*_BAND).all())}."
    )


def _measured(work: Callable[[], Any]) -> tuple[Any, float, float]:
    """The result, the processor's seconds, and the peak of the resident memory in MB."""
    process, done, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.02):
            sizes[0] = max(sizes[0], process.memory_info().rss)

    (watcher := threading.Thread(target=watch)).start()
    started = time.process_time()
    try:
        result = work()
    finally:
        done.set()
        watcher.join()
    return result, time.process_time() - started, max(sizes[0], process.memory_info().rss) / 1e6


def _costs(name: str, case: Case, options: Any) -> Row:
    progress(name)
    settings = {"threads": options.threads, "progress": False}
    case.model()  # what is imported on first use is no part of a fit
    fit, seconds, peak = _measured(lambda: case.model().fit(**settings))
    regions = {area: 16 * i // len(case.graph) for i, area in enumerate(case.graph.areas)}
    by = [regions, case.options.get("time", "time")]
    _, summing, summing_peak = _measured(lambda: fit.aggregate(by, draws=1000))
    row = {
        "case": name,
        "rows": len(case.data),
        "fit_s": seconds,
        "fit_MB": peak,
        "aggregate_in_fits": summing / seconds,
        "aggregate_more_MB": summing_peak - peak,
    }
    if not options.no_folds:
        folding = _measured(lambda: case.model().cross_validate(10, **settings))[1]
        row["ten_folds_in_fits"] = folding / seconds
    return row


def covered(seed: int, graph: hymik.Graph, threads: int) -> dict[str, float]:
    """For one data set of three ages, whose precisions come from their prior: the percentage of
    four regions' intervals, at each time, that hold the truth. The true excess is zero."""
    rng, times, design = np.random.default_rng(seed), 10, seed % len(_FAMILIES)
    cells = [graph.areas, range(times), _STANDARD.index]
    data = pd.MultiIndex.from_product(cells, names=["area", "time", "age"]).to_frame(index=False)
    data["exposure"] = _EXPECTED[design] * rng.lognormal(0, 0.7, len(data))
    data["region"] = 4 * (np.arange(len(data)) // (3 * times)) // len(graph)
    options = {"exposure": "exposure", "covariates": ["age"], "family": _FAMILIES[design]}
    case = Case(data.assign(cases=1), graph, options)
    truth = case.model().simulate(
        hyperparameters={name: rng.exponential(_MEAN_SD) ** -2 for name in PRECISIONS},
        fixed={"age[T.old]": 0.8, "age[T.young]": -0.8},
        seed=rng,
    )
    data, by = truth.data, ["region", "time"]
    data = data.assign(mean=data["exposure"] * np.exp(truth.predictor))
    past, later = (data[(data["time"] < times - 2) == side] for side in (True, False))
    fit = replace(case, data=past).model().fit(threads=threads, progress=False)

    strata = past.groupby([*by, "age"])[["mean", "exposure"]].sum()
    rates = (strata["mean"] / strata["exposure"]).mul(_STANDARD / _STANDARD.sum(), level="age")
    pairs = {
        "totals": (fit.aggregate(by, "count", seed=rng), strata["mean"].groupby(by).sum()),
        "standardised rates": (
            fit.aggregate(by, standard=_STANDARD, seed=rng),
            rates.groupby(by).sum(),
        ),
        "excess": (fit.excess(later, by, seed=rng), 0),
    }
    return {
        name: 100 * ((table["q025"] <= true) & (true <= table["q975"])).mean()
        for name, (table, true) in pairs.items()
    }


if __name__ == "__main__":
    main()
