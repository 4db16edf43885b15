"""The time of MCMC, the errors of the fit and of R-INLA against it, and the next terms' cost."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import hymik
from benchmarks.harness.cases import Case, Library, planar_map
from benchmarks.harness.options import add_cases, parser, positive
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.timing import repeated, timed, yardstick
from benchmarks.harness.whole_fit import whole_fit


def small(areas: int, times: int, level: float | None, **options: str) -> Case:
    """Counts with the expectation `level`, or else one binary response, in each cell."""
    graph, truth = planar_map(areas), {"tau_spatial": 4.0, "tau_interaction": 10.0}
    data, _ = hymik.simulate(graph, times, exposure=level, hyperparameters=truth, seed=1, **options)
    return Case(data, graph, {"exposure": "exposure" if level else None, **options})


CASES: dict[str, Callable[[Library], Case]] = {
    "glasgow_rw1": lambda library: library["glasgow"],
    "germany_gc": lambda library: library["germany_gc"],
    "spain": lambda library: library["spain"],
    "dengue_year": lambda library: library["dengue_year"],
    "small_iv": lambda _: small(20, 6, 1.5),
    "small_bym2_i": lambda _: small(12, 8, 1.5, spatial="bym2", interaction="I"),
    "mostly_zeros": lambda _: small(20, 6, 0.1),
    "binary": lambda _: small(20, 6, None, family="binomial"),
    "zero_inflated": lambda _: small(20, 6, 4.0, family="zero_inflated_poisson"),
}
TABLES = ("accuracy", "time", "terms")
# The tables for which a case is too large.
SPARED = {"germany_gc": {"accuracy"}, "spain": {"accuracy", "time"}}


def timing(model: hymik.Model, options: dict[str, Any], quick: bool) -> Row:
    unit, start = yardstick(quick), time.process_time()
    seconds, run = timed(lambda: model.mcmc(seed=1, **options))
    return {
        "seconds": seconds,
        "yardsticks": seconds / unit,
        "CPU_seconds": time.process_time() - start,
        "worst_R-hat": f"{run.diagnostics['max_r_hat']:.3f}",
        "least_ESS": run.diagnostics["min_ess"],
        "converged": verdict(run.converged),
    }


def added_time(case: Case, threads: int, quick: bool) -> Row:
    """Whole fits with the next terms and without, in turn, so that a drift affects both alike."""

    def seconds(corrected: bool) -> float:
        return timed(lambda: whole_fit(case, threads=threads, mean_correction=corrected))[0]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hymik.InputWarning)  # each fit would repeat them
        pairs = repeated(lambda: (seconds(True), seconds(False)), 0 if quick else 30, most=41)
    default, plain = np.transpose(pairs)
    return {"plain_seconds": np.median(plain), "added": f"{np.median(default / plain) - 1:.0%}"}


def predictor_errors(table: pd.DataFrame, runs: list[hymik.SampledFit]) -> Row:
    """The two runs' noise is independent, so the mean product of the errors against each is the
    mean square of the true errors."""
    sd = np.mean([run.predictor["sd"] for run in runs], axis=0)

    def rms(*columns: str) -> str:
        if not set(columns) <= set(table):
            return ""
        first, second = (
            [(table[c].to_numpy() - run.predictor[c].to_numpy()) / sd for c in columns]
            for run in runs
        )
        return f"{np.sqrt(max(np.mean(np.multiply(first, second)), 0)):.3f}"

    bias = np.mean(table["sd"].to_numpy() / sd) - 1
    return {"means": rms("mean"), "sds": f"{bias:+.1%}", "interval_ends": rms("q025", "q975")}


def median_error(fit: hymik.Fit, runs: list[hymik.SampledFit]) -> str:
    """The largest normal score, among the draws, of a hyperparameter's fitted median."""
    draws = np.vstack([run._tables.trace.natural(run._tables.labels) for run in runs])
    below = np.mean(draws < fit.hyperparameters["q500"].to_numpy(), axis=(0, 1))
    return f"{np.abs(ndtri(below)).max():.2f}"


def r_inla(path: Path, case: Case) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"area": str})
    rows = case.data[["area", case.options.get("time", "time")]]
    if not np.array_equal(table[["area", "time"]].to_numpy(), rows.to_numpy()):
        raise SystemExit(f"The rows of {path} are not those of the data.")
    return table


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, CASES)
    arguments.add_argument("--draws", type=positive, default=5000, help="in each of 4 chains")
    arguments.add_argument("--only", choices=TABLES, help="by default, all three tables")
    options = arguments.parse_args()
    report, library = Report("MCMC", options), Library(options.data, options.quick)
    settings = {"threads": options.threads} | ({"draws": 8, "tune": 10} if options.quick else {})
    long = {"draws": options.draws, "chains": 2} | settings
    warnings.simplefilter("ignore", hymik.ConvergenceWarning)  # the tables say so

    errors, times, costs = list[Row](), list[Row](), list[Row]()
    for name in options.cases:
        progress(name)
        model = (case := CASES[name](library)).model()
        wanted = ({options.only} if options.only else set(TABLES)) - SPARED.get(name, set())
        if "terms" in wanted:
            costs.append({"case": name, **added_time(case, options.threads, options.quick)})
        if "time" in wanted:
            row = timing(model, settings, options.quick)
            times.append({"case": name, "areas_×_times": case.shape, **row})
        if "accuracy" not in wanted:
            continue
        fit = model.fit(threads=options.threads)
        runs = [model.mcmc(seed=seed, **long) for seed in (2, 3)]
        if not (options.quick or all(run.converged for run in runs)):
            report.say(f"**The chains of {name} did not converge.**")
        row = predictor_errors(fit.predictor, runs) | {"medians_of_θ": median_error(fit, runs)}
        errors.append({"case": name, "by": "hymik", **row})
        reference = options.data.parent / "reference" / name / "predictor.csv"
        if reference.is_file() and not options.quick:
            row = predictor_errors(r_inla(reference, case), runs)
            errors.append({"case": name, "by": "R-INLA", **row})
    if errors:
        report.say("Errors in posterior sds, and for the sds their average in per cent:")
        report.table("mcmc_accuracy", errors)
    if times:
        report.say("Runs with the default draws:")
        report.table("mcmc_time", times)
    if costs:
        report.say("What the next terms add to a whole fit with `mean_correction=False`:")
        report.table("next_terms", costs)


if __name__ == "__main__":
    main()
