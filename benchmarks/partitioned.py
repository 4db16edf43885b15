"""Spain by province: the time of a partitioned fit, and its distance from the exact one."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness.cases import Case, Library
from benchmarks.harness.options import parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.timing import timed, yardstick

OVERLAPS = (0, 1, 2)


def fit_of(case: Case, threads: int, groups: Any = None, overlap: int = 0) -> Any:
    """A fit with its main tables built; the exact one without `groups`."""
    model = case.model()
    if groups is None:
        fit = model.fit(threads=threads, progress=False)
    else:
        fit = model.fit_partitioned(groups, overlap, threads=threads, progress=False)
    _ = fit.risk, fit.predictor
    return fit


def distance(fit: Any, exact: Any) -> Row:
    shift = ((fit.predictor["mean"] - exact.predictor["mean"]) / exact.predictor["sd"]).abs()
    risk = (fit.risk["mean"] / exact.risk["mean"] - 1).abs()
    flagged, truly = (each.exceedance(1.0) > 0.95 for each in (fit, exact))
    return {
        "rms_shift": np.sqrt(np.mean(shift**2)),
        "largest_shift": shift.max(),
        "median_sd_ratio": (fit.predictor["sd"] / exact.predictor["sd"]).median(),
        "mean_risk_error_%": 100 * risk.mean(),
        "other_verdict_%": 100 * (flagged != truly).mean(),
    }


def main() -> None:
    options = parser(__doc__).parse_args()
    report = Report("Partitioned fits", options)
    name = "glasgow" if options.quick else "spain"
    case = Library(options.data, options.quick)[name]
    # A municipality's code starts with its province's two digits.
    groups = 2 if options.quick else {area: area[:2] for area in case.graph.areas}

    rows: list[Row] = []
    exact, before = None, yardstick(options.quick)
    for overlap in (None, *OVERLAPS):
        label = "exact" if overlap is None else f"overlap {overlap}"
        progress(label)
        cut = () if overlap is None else (groups, overlap)
        seconds, fit = timed(partial(fit_of, case, options.threads, *cut))
        after = yardstick(options.quick)
        unit, before = (before + after) / 2, after
        exact = exact or fit
        rows.append(
            {
                "fit": label,
                "pieces": fit.diagnostics.get("pieces", 1),
                "largest_piece": fit.diagnostics.get("largest_piece", len(case.graph)),
                "seconds": seconds,
                "yardsticks": seconds / unit,
                "converged": verdict(fit.converged),
                **({} if fit is exact else distance(fit, exact)),
            }
        )
    report.table("partitioned", rows)
    report.say(
        f"The case is {name}, {case.shape}. Seconds run from `Model(...)` to the tables of risks "
        "and predictors, and include starting one worker process for each thread. A shift is the "
        "difference between the predictor's means, in exact posterior sds. The verdict on a cell "
        "is whether its relative risk exceeds 1 with a probability above 0.95."
    )


if __name__ == "__main__":
    main()
