"""The shortcut of integration="auto" against the plain route, integration="ccd".

The simulated cases are just large enough for "auto" to take the shortcut.
"""

import math
from contextlib import nullcontext
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.harness.cases import Case, Library, planar_map, simulated
from benchmarks.harness.options import add_cases, parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.timing import settle
from benchmarks.harness.whole_fit import timed_fit
from hymik._routes.laplace import shortcut


class Design(NamedTuple):
    areas: int
    times: int
    expected: float  # in the median area
    tau_interaction: float
    temporal: str = "rw1"


DESIGNS = {
    "rare": Design(400, 38, 0.5, 100),
    "common": Design(400, 38, 100, 10, "rw2"),
    "weekly_zeros": Design(125, 156, 0.1, 5),
    "wide": Design(2400, 16, 5, 50),
    "long": Design(105, 260, 10, 10),
}
_TOLERANCES = {"means,_sd": 0.02, "sds,_%": 1.0, "medians,_sd": 0.1}


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, [*DESIGNS, "spain"], default=list(DESIGNS))
    options = arguments.parse_args()
    report, rows = Report("The shortcut against the CCD", options), []
    settle()
    # Tiny problems take the shortcut only when they are made to.
    with patch.object(shortcut, "pays", lambda *_: True) if options.quick else nullcontext():
        for name in options.cases:
            progress(name)
            case = _case(name, Library(options.data, options.quick))
            rows.append({"case": name, **_compare(case, options.threads)})
    report.table("shortcut", rows)
    means, sds, medians = _TOLERANCES.values()
    report.say(
        f"The errors are the largest over the predictor's means (at most {means} sd), its sds (at "
        f"most {sds:g}%) and the hyperparameters' medians (at most {medians} sd, on the log "
        "scale). A case with no shortcut named did not take one, and shows nothing."
    )


def _case(name: str, library: Library) -> Case:
    if name not in DESIGNS:
        return library[name]
    areas, times, expected, tau, temporal = DESIGNS[name]
    if library.quick:
        areas, times = min(areas, 40), min(times, 10)
    truth = {"tau_interaction": tau}
    return simulated(planar_map(areas), times, expected, truth=truth, temporal=temporal)


def _compare(case: Case, threads: int) -> Row:
    seconds, auto = timed_fit(case, 0, threads=threads)
    plain_seconds, plain = timed_fit(case, 0, integration="ccd", threads=threads)
    shift = (auto.predictor - plain.predictor).div(plain.predictor["sd"], axis=0).abs().max()
    # A long tail inflates a precision's sd, so the sd of its logarithm is read off the interval.
    ours, theirs = (fit.hyperparameters.map(math.log) for fit in (auto, plain))
    medians = (ours["q500"] - theirs["q500"]) / ((theirs["q975"] - theirs["q025"]) / 3.92)
    values = (shift["mean"], 100 * shift["sd"], medians.abs().max())
    errors = dict(zip(_TOLERANCES, values, strict=True))
    close = all(errors[name] <= limit for name, limit in _TOLERANCES.items())
    taken = auto.diagnostics["shortcut"]
    return {
        "areas_×_times": case.shape,
        "zeros,_%": 100 * (case.data["cases"] == 0).mean(),
        "shortcut": taken,
        **errors,
        "met": verdict(close and auto.converged and plain.converged) if taken else None,
        "auto_s": seconds,
        "ccd_s": plain_seconds,
        "auto_factorisations": auto.diagnostics["factorisations"],
        "ccd_factorisations": plain.diagnostics["factorisations"],
    }


if __name__ == "__main__":
    main()
