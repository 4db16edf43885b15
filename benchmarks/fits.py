"""Whole fits against their targets, and then the factorisation beside CHOLMOD's."""

from typing import NamedTuple

from benchmarks import factorisation
from benchmarks.harness.cases import Library
from benchmarks.harness.options import add_cases, parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.timing import yardstick
from benchmarks.harness.whole_fit import TABLES, measure
from hymik._base.memory import TooLargeError


class Target(NamedTuple):
    yardsticks: float | None = None
    megabytes: float | None = None
    tables: tuple[str, ...] = TABLES
    r_inla: float | None = None  # its yardsticks, which were measured separately


TARGETS = {
    "germany_gc": Target(1, 400, r_inla=350),
    "germany_sc": Target(1, 400, r_inla=970),
    "covid": Target(1, 400, r_inla=310),
    "glasgow": Target(0.5, r_inla=37),
    "glasgow_bym2": Target(3, tables=(*TABLES, "criteria")),
    "pennsylvania_age": Target(1, 400, r_inla=3),
    "glasgow_ar1_leroux": Target(1, 400, r_inla=5),
    "dengue_lags": Target(1, 400, r_inla=12),
    "dengue_smooth": Target(1, 400, r_inla=7),
    "ohio_slopes": Target(1, 400, r_inla=5),
    "ohio_shared": Target(1, 400, r_inla=5),
    "ar2_leroux": Target(25, 1000, r_inla=590),
    "spain": Target(35, 2000),
    "brazil": Target(80, 1500),
    "brazil_rw2": Target(160, 3000),
    "colombia": Target(300, 4000),
    "colombia_season": Target(600, 4000),
    "spain_additive": Target(70, 4000),
    "brazil_additive": Target(160, 3000),
    "colombia_additive": Target(600, 8000),
    "spain_weeks": Target(2000, 16000),
}


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, TARGETS)
    factorisation.add_options(arguments)
    arguments.add_argument("--no-factorisation", action="store_true", help="whole fits only")
    options = arguments.parse_args()
    report, library = Report("Whole fits", options), Library(options.data, options.quick)

    rows: list[Row] = []
    before = yardstick(options.quick)
    for name in options.cases:
        target = TARGETS[name]
        progress(name)
        case = library[name]
        try:
            result = measure(case, options.threads, 0 if options.quick else 3, target.tables)
        except TooLargeError as error:
            report.say(f"`{name}` was refused, and so misses its target. {error}")
            continue
        after = yardstick(options.quick)
        unit, before = (before + after) / 2, after
        reached = [(result.seconds / unit, target.yardsticks), (result.peak_mb, target.megabytes)]
        checks = [value <= limit for value, limit in reached if limit is not None]
        rows.append(
            {
                "case": name,
                "areas_×_times": case.shape,
                "seconds": result.seconds,
                "first_run": result.first_seconds,
                "runs": result.runs,
                "yardstick": unit,
                "yardsticks": result.seconds / unit,
                "target": target.yardsticks,
                "R-INLA's": target.r_inla,
                "peak_MB": result.peak_mb,
                "target_MB": target.megabytes,
                "met": verdict(all(checks) and result.converged) if checks else None,
                "converged": verdict(result.converged),
                "evaluations": result.diagnostics["evaluations"],
                "factorisations": result.diagnostics["factorisations"],
                "solver": result.diagnostics["solver"],
            }
        )
    if rows:
        report.table("fits", rows)
        report.say(
            "Seconds run from `Model(...)` to the last table, and are the median of the runs in a "
            "fresh process. Peak memory is that process's, with Python and the data. The yardstick "
            "is the seconds of a dense Cholesky factorisation of order 4000 on two threads, "
            "averaged over just before and just after the case. R-INLA's yardsticks were measured "
            "separately: version 26.06.08 on two threads, built from source with TAUCS and "
            "OpenBLAS. Its official binaries use MKL and can use PARDISO, so they may be faster."
        )
    names = [name for name in options.cases if name in factorisation.CASES]
    if names and not options.no_factorisation:
        factorisation.run(names, options)


if __name__ == "__main__":
    main()
