"""One thread against two, and an estimate for many cores from the factorisation's schedule."""

from benchmarks.harness import schedule
from benchmarks.harness.cases import Library
from benchmarks.harness.options import parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.system import System
from benchmarks.harness.timing import dgemm_rate
from benchmarks.harness.whole_fit import measure

_LEAST_SPEEDUP = 1.7
_MANY_CORES = (16, 64)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--case", choices=("spain", "brazil", "germany_gc"), default="spain")
    options = arguments.parse_args()
    if options.threads < 2:
        arguments.error("--threads is compared with one thread, so it must be at least 2")
    report, several = Report(f"Threads, on {options.case}", options), options.threads
    case = Library(options.data, options.quick)[options.case]
    system = System.of(case.model())

    rows: list[Row] = []
    for threads in (1, several):
        progress(f"threads={threads}")
        rate = dgemm_rate(threads, options.quick)
        stages = system.stages(threads, budget=0.1)
        achieved = system.latent.size.flops / stages.factorisation
        rows.append(
            {
                "threads": threads,
                "whole_fit_s": measure(case, threads, 0 if options.quick else 3).seconds,
                "factorisation_s": stages.factorisation,
                "selected_inverse_s": stages.selected_inverse,
                "factorisation_GFlop/s": achieved / 1e9,
                "dgemm_GFlop/s": rate / 1e9,
                "%_of_dgemm": 100 * achieved / rate,
            }
        )
    report.table("threads", rows)
    parts = ("factorisation", "selected_inverse", "whole_fit")
    measured = {part: rows[0][f"{part}_s"] / rows[1][f"{part}_s"] for part in parts}
    speedups = [{"cores": several, "kind": "measured", **measured}]
    speedups += _estimates(system, several, measured["whole_fit"])
    report.say("Speed-up over one thread:")
    report.table("speedups", speedups)
    report.say(
        f"The whole fit is at least {_LEAST_SPEEDUP} times as fast on {several} threads: "
        f"{verdict(measured['whole_fit'] >= _LEAST_SPEEDUP)}."
    )
    report.say(
        "The estimates are not measurements. They play the real schedule on ideal cores, with time "
        "in proportion to flops and no limit on memory bandwidth, so they are optimistic. The "
        f"whole fit's follows Amdahl's law, with the serial share that explains its {several}-"
        "thread time."
    )


def _estimates(system: System, threads: int, measured: float) -> list[Row]:
    plan = system.latent.plan.schedule()
    walks = (schedule.factorisation(*plan), schedule.selected_inverse(*plan))
    times = {n: [schedule.duration(w, n) for w in walks] for n in (1, threads, *_MANY_CORES)}
    left = {cores: sum(both) / sum(times[1]) for cores, both in times.items()}
    # 1 / speed-up = serial + (1 − serial) · left
    serial = (1 / measured - left[threads]) / max(1 - left[threads], 1e-9)
    serial = min(max(serial, 0), 1)
    return [
        {
            "cores": cores,
            "kind": "estimate",
            "factorisation": times[1][0] / times[cores][0],
            "selected_inverse": times[1][1] / times[cores][1],
            "whole_fit": None if cores == threads else 1 / (serial + (1 - serial) * left[cores]),
        }
        for cores in times
        if cores > 1
    ]


if __name__ == "__main__":
    main()
