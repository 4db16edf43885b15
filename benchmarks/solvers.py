"""The multigrid against the direct solver, and against exact solves where that is too large."""

import math
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from scipy import sparse

import hymik
from benchmarks.harness.cases import Case, Library, planar_map, simulated
from benchmarks.harness.options import add_cases, parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.timing import settle
from benchmarks.harness.whole_fit import timed_fit
from hymik._methods import solvers
from hymik._methods.multigrid.design import rows_of
from hymik._methods.multigrid.planes import Planes
from hymik._methods.multigrid.sorting import lay_out
from hymik._routes.laplace.iterated.newton import InexactNewton
from hymik._routes.laplace.prior import Priors

# The exposure of the median area, τ_δ, and the model's options.
DESIGNS = {
    "mostly_zero": (0.1, 2.0, {}),
    "binomial": (20, 2.0, {"family": "binomial"}),
    "rw2": (20, 2.0, {"temporal": "rw2"}),
    "no_interaction": (5, 1e8, {}),
}
REAL = ["colombia_year", "colombia_year_nb", "spain", "colombia"]
_LIMITS = {
    "means,_sd": 0.05,
    "sds_rms,_%": 0.5,
    "sds_worst,_%": 2.0,
    "medians,_sd": 0.3,
    "evidence_per_million_rows": 100.0,
}
_SOLVED = 48


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, [*DESIGNS, *REAL], default=list(DESIGNS))
    options = arguments.parse_args()
    report, rows = Report("The multigrid against the direct solver", options), []
    settle()
    for name in options.cases:
        progress(name)
        case = _case(name, Library(options.data, options.quick))
        # Spain has few times, and so always ends with one direct factor.
        forecast = solvers.forecast
        windows = patch.object(
            solvers, "forecast", lambda *a, f=forecast: replace(f(*a), windows=0)
        )
        with nullcontext() if name == "spain" else windows:
            seconds, fit = timed_fit(case, 0, solver="multigrid", threads=options.threads)
        errors = (_solved if name == "colombia" else _compared)(case, fit, options.threads)
        close = all(value <= _LIMITS[key] for key, value in errors.items() if key in _LIMITS)
        stated = fit.diagnostics["errors"]
        facts = {"case": name, "areas_×_times": case.shape, "seconds": seconds}
        facts |= {"variances_by": fit.diagnostics["shortcut"], **errors}
        facts |= {"stated_rms,_%": 100 * stated["predictor_sd"]}
        facts |= {"stated_evidence": 1e6 * stated["log_marginal_likelihood"] / len(case.data)}
        rows.append(facts | {"met": verdict(close and fit.converged)})
    report.table("solvers", rows)
    report.say(
        "The errors are over the predictor's means and sds, the hyperparameters' medians on the "
        f"log scale, and the log marginal likelihood. Their limits are {list(_LIMITS.values())}. "
        f"On all of Colombia, the sds of {_SOLVED} rows are checked by solves at the mode of θ."
    )


def _case(name: str, library: Library) -> Case:
    if name == "colombia_year_nb":
        return _case("colombia_year", library).with_options(family="negative_binomial")
    if name == "colombia_year":
        case = library["colombia"]
        return replace(
            case, data=case.data[case.data["time"].isin(sorted(set(case.data["time"]))[-52:])]
        )
    if name in REAL:
        return library[name]
    (expected, tau, options), truth = DESIGNS[name], "tau_interaction"
    graph, times = (planar_map(12), 30) if library.quick else (planar_map(100), 200)
    if name != "binomial":
        return simulated(graph, times, expected, truth={truth: tau}, **options)
    given = {"trials": expected, "hyperparameters": {truth: tau}, "seed": 1}
    return Case(
        hymik.simulate(graph, times, **given, **options).data,
        graph,
        {"trials": "trials", **options},
    )


def _sd_errors(ratios: np.ndarray) -> Row:
    errors = 100 * (ratios - 1)
    return {"sds_rms,_%": np.sqrt(np.mean(errors**2)), "sds_worst,_%": np.abs(errors).max()}


def _compared(case: Case, fit: hymik.Fit, threads: int) -> Row:
    seconds, plain = timed_fit(case, 0, solver="direct", integration="ccd", threads=threads)
    shifts = (fit.predictor["mean"] - plain.predictor["mean"]) / plain.predictor["sd"]
    # A long tail inflates a precision's sd, so the sd of its logarithm is read off the interval.
    ours, theirs = (each.hyperparameters.map(math.log) for each in (fit, plain))
    medians = (ours["q500"] - theirs["q500"]) / ((theirs["q975"] - theirs["q025"]) / 3.92)
    evidence = abs(fit.log_marginal_likelihood - plain.log_marginal_likelihood) / len(case.data)
    return {
        "direct_seconds": seconds,
        "means,_sd": shifts.abs().max(),
        **_sd_errors((fit.predictor["sd"] / plain.predictor["sd"]).to_numpy()),
        "medians,_sd": medians.abs().max(),
        "evidence_per_million_rows": 1e6 * evidence,
    }


def _solved(case: Case, fit: hymik.Fit, threads: int) -> Row:
    """Each row a has the variance a'Σa. They are spread from the surest to the least sure."""
    problem, posterior = fit._tables.study.problem, fit._tables.posterior
    planes, size = Planes(problem, lay_out(problem), threads), problem.likelihood.size
    latent = planes.latent(problem)
    newton = InexactNewton(latent, problem.likelihood, threads)
    prior = Priors(problem, latent).at(posterior.thetas[0])
    newton.find(prior, newton.from_predictors(prior, posterior.means[0, :size]), 0.01)
    assert posterior.widenings is not None  # they are the terms beyond Σ, and come out for this
    variances = (posterior.variances[0] * np.exp(-posterior.widenings[0]))[
        : len(problem.predictors)
    ]
    chosen = np.argsort(variances)[np.linspace(0, len(variances) - 1, _SOLVED).astype(int)]
    rows = sparse.vstack(rows_of(problem, planes.layout)[:2], "csr")[chosen].toarray().T
    exact = np.einsum("ij,ij->j", rows, newton.solver.solve(rows, relative=1e-4))
    return _sd_errors(np.sqrt(variances[chosen] / exact))


if __name__ == "__main__":
    main()
