"""Time and memory against areas, times and rows, up to tenfold."""

from typing import NamedTuple

import pandas as pd

from benchmarks.harness import plots
from benchmarks.harness.cases import planar_map, simulated
from benchmarks.harness.options import add_cases, parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.whole_fit import measure


class Sweep(NamedTuple):
    """The shape of one of the paper's cases, and the direction in which it grows."""

    along: str
    areas: int
    times: int
    replicates: int = 1
    covariates: tuple[str, ...] = ()


# Poisson rows of one cell are summed before the fit, unless a covariate tells them apart.
SWEEPS = {
    "areas": Sweep("areas", 544, 10),
    "times_few_areas": Sweep("times", 11, 500),
    "times_many_areas": Sweep("times", 544, 10),
    "weeks": Sweep("times", 544, 104),
    "rows": Sweep("rows", 544, 10, 30),
    "rows_covariate": Sweep("rows", 544, 10, 30, ("u",)),
}
_MULTIPLES = (1, 2, 4, 10)
_MEASURES = ("seconds", "added_MB")


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, SWEEPS)
    options = arguments.parse_args()
    plots.require_matplotlib()
    report = Report("Scaling", options)
    rows = [
        _measure(name, multiple, options.threads, options.quick)
        for name in options.cases
        for multiple in ((1, 4) if options.quick else _MULTIPLES)
    ]
    frame = report.table("scaling", rows)
    report.say(
        "Whole RW2 fits of simulated counts, each in a fresh process. Added memory is the "
        "peak less what Python and the data held before the fit."
    )
    sweeps = {name: frame[frame["sweep"] == name] for name in options.cases}
    report.say("The exponent p of a power law, size^p, fitted to each sweep, and the growth:")
    report.table("scaling_exponents", [_exponents(name, own) for name, own in sweeps.items()])
    _plot(report, sweeps)


def _measure(name: str, multiple: int, threads: int, quick: bool) -> Row:
    progress(f"{name} × {multiple}")
    along, areas, times, replicates, covariates = SWEEPS[name]
    if quick:
        areas, times, replicates = min(areas, 20), min(times, 8), min(replicates, 2)
    grown = {"areas": 1, "times": 1, "rows": 1, along: multiple}
    # The truth is RW1, because a long RW2 interaction takes far longer to draw than to fit.
    case = simulated(
        planar_map(areas * grown["areas"]),
        times * grown["times"],
        replicates=replicates * grown["rows"],
        covariates=covariates,
    )
    result = measure(case.with_options(temporal="rw2"), threads, 0 if quick else 1)
    return {
        "sweep": name,
        "areas": len(case.graph),
        "times": case.times,
        "rows": len(case.data),
        "seconds": result.seconds,
        "peak_MB": result.peak_mb,
        "added_MB": result.added_mb,
        "evaluations": result.diagnostics["evaluations"],
        "solver": result.diagnostics["solver"],
        "converged": verdict(result.converged),
    }


def _exponents(name: str, frame: pd.DataFrame) -> Row:
    size = frame[SWEEPS[name].along]
    powers = {c: round(plots.exponent(size, frame[c]), 3) for c in _MEASURES}
    growth = {f"{c}_grew": frame[c].iloc[-1] / frame[c].iloc[0] for c in _MEASURES}
    return {"sweep": name, **powers, **growth}


def _plot(report: Report, sweeps: dict[str, pd.DataFrame]) -> None:
    with plots.figure(report.folder / "scaling.png", len(_MEASURES), len(sweeps)) as grid:
        for (name, frame), column in zip(sweeps.items(), grid.T, strict=True):
            along = SWEEPS[name].along
            column[0].set_title(name.replace("_", ", ", 1).replace("_", " "))
            for measured, axes in zip(_MEASURES, column, strict=True):
                values = frame[measured]
                axes.plot(frame[along], values, "o-", color="black", label="measured")
                scaled = values.iloc[0] * frame[along] / frame[along].iloc[0]
                axes.plot(frame[along], scaled, "--", color="C0", label="in proportion")
                plots.log_axes(axes, frame[along].iloc[[0, len(frame) // 2, -1]])
                plots.plain_numbers(axes.yaxis)
                axes.set(xlabel=along, ylabel=measured.replace("_", " "))


if __name__ == "__main__":
    main()
