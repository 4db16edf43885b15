"""The approximation's predictors against MCMC, and R-INLA's against the same draws."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

import hymik
from benchmarks.harness.cases import Case, Library, planar_map
from benchmarks.harness.options import add_cases, parser, positive
from benchmarks.harness.report import Report, Row, progress, verdict
from hymik._base.typing import Floats
from hymik._routes.mcmc import SampledFit
from hymik._routes.mcmc.checks import effective_size
from hymik._routes.mcmc.libraries import load

TARGET = 0.05  # of an sd, for means and for sds


def small(areas: int, times: int, level: float | None, **options: str) -> Case:
    """Counts with the expectation `level`, or else one binary response, in each cell."""
    graph, truth = planar_map(areas), {"tau_spatial": 4.0, "tau_interaction": 10.0}
    data, _ = hymik.simulate(graph, times, exposure=level, hyperparameters=truth, seed=1, **options)
    return Case(data, graph, {"exposure": "exposure" if level else None, **options})


CASES: dict[str, Callable[[Library], Case]] = {
    "glasgow_rw1": lambda library: library["glasgow"],
    "dengue_year": lambda library: library.observed(
        "dengue_ms",
        time="year",
        family="negative_binomial",
        exposure="population",
        covariates=["tmin", "pdsi"],
    ),
    "small_iv": lambda _: small(20, 6, 1.5),
    "small_bym2_i": lambda _: small(12, 8, 1.5, spatial="bym2", interaction="I"),
    "mostly_zeros": lambda _: small(20, 6, 0.1),
    "binary": lambda _: small(20, 6, None, family="binomial"),
}


class Truth(NamedTuple):
    """The sampled predictors, with Monte Carlo standard errors as shares of their sds."""

    mean: Floats
    sd: Floats
    error_of_mean: Floats
    error_of_sd: Floats

    @classmethod
    def of(cls, sampled: SampledFit) -> "Truth":
        parts = []
        for eta in sampled._predictor_draws():
            for draws in np.array_split(eta.transpose(2, 0, 1), 1 + eta.shape[2] // 64):
                mean, sd = draws.mean(axis=(1, 2)), draws.std(axis=(1, 2), ddof=1)
                squares = ((draws - mean[:, None, None]) / sd[:, None, None]) ** 2
                of_sd = squares.std(axis=(1, 2)) / (2 * np.sqrt(effective_size(squares)))
                parts.append([mean, sd, effective_size(draws) ** -0.5, of_sd])
        return cls(*np.hstack(parts)[:, sampled._labels.predictor_of_row])

    def errors(self, table: pd.DataFrame) -> dict[str, Row]:
        mean, sd = table["mean"].to_numpy(), table["sd"].to_numpy()
        return {
            "means": _sizes((mean - self.mean) / self.sd, self.error_of_mean, 1, 3),
            "sds": _sizes(sd / self.sd - 1, self.error_of_sd, 100, 1),
        }


def _sizes(errors: Floats, noise: Floats, unit: float, digits: int) -> Row:
    # Noise alone takes any of the errors past this many standard errors in one run out of 20.
    allowance = -ndtri(0.025 / len(errors))
    beyond = max(0, np.max(np.abs(errors) - allowance * noise))
    sizes = {
        "largest": np.abs(errors).max(),
        "rms": np.sqrt(np.mean(errors**2)),
        "noise_rms": np.sqrt(np.mean(noise**2)),
        "largest_beyond": beyond,
        "rms_beyond": np.sqrt(max(0, np.mean(errors**2 - noise**2))),
        "average": errors.mean(),
    }
    shown = {name: f"{unit * size:.{digits}f}" for name, size in sizes.items()}
    return shown | {"met": verdict(beyond <= TARGET)}


def r_inla(path: Path, case: Case) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"area": str})
    rows = case.data[["area", case.options.get("time", "time")]]
    if not np.array_equal(table[["area", "time"]].to_numpy(), rows.to_numpy()):
        raise SystemExit(f"The rows of {path} are not those of the data.")
    return table


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, CASES)
    arguments.add_argument("--draws", type=positive, default=1500, help="for each of 4 chains")
    arguments.set_defaults(threads=1)
    options = arguments.parse_args()
    report, library = Report("Against MCMC", options), Library(options.data, options.quick)
    draws, tune, chains = (8, 10, 2) if options.quick else (options.draws, 300, 4)
    warnings.simplefilter("ignore", hymik.ConvergenceWarning)  # the last table says so
    load("nutpie")

    tables: dict[str, list[Row]] = {"means": [], "sds": [], "runs": []}
    for name in options.cases:
        progress(name)
        case, start = CASES[name](library), time.process_time()
        model = case.model()
        answers = {"hymik": model.fit(threads=options.threads).predictor}
        fitted = time.process_time()
        sampled = model.mcmc(draws=draws, tune=tune, chains=chains, seed=1, threads=options.threads)
        seconds = time.process_time() - fitted
        reference = options.data.parent / "reference" / name / "predictor.csv"
        if reference.is_file() and not options.quick:
            answers["R-INLA"] = r_inla(reference, case)
        truth = Truth.of(sampled)
        for source, answer in answers.items():
            for kind, sizes in truth.errors(answer).items():
                tables[kind].append({"case": name, "by": source, **sizes})
        report.save(f"mcmc_{name}", pd.DataFrame(truth._asdict()))
        tables["runs"].append(
            {
                "case": name,
                "areas_×_times": case.shape,
                "mean_count": case.data["cases"].mean(),
                "zeros": f"{(case.data['cases'] == 0).mean():.0%}",
                "fit_seconds": fitted - start,
                "MCMC_seconds": seconds,
                "divergences": sampled.diagnostics["divergences"],
                "worst_R-hat": f"{sampled.diagnostics['max_r_hat']:.3f}",
                "least_ESS": sampled.diagnostics["min_ess"],
                "converged": verdict(sampled.converged),
            }
        )
    titles = {
        "means": "Errors of the predictor's means, in posterior sds:",
        "sds": "Errors of its sds, in per cent:",
        "runs": f"Process CPU time, for {chains} × {draws:,} draws after {tune} of tuning:",
    }
    for kind, rows in tables.items():
        report.say(titles[kind])
        report.table(f"mcmc_{kind}", rows)


if __name__ == "__main__":
    main()
