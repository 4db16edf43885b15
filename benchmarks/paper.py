"""The three studies of Aanes and Storvik (2023, arXiv 2304.11851), with GC and SC constraints.

`kriging` is the paper's standard method, and `joint` its HyMiK.
"""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

import pandas as pd

from benchmarks.constraints import TEXTBOOK
from benchmarks.harness import plots
from benchmarks.harness.cases import Case, Library
from benchmarks.harness.options import add_cases, parser
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.system import System
from benchmarks.harness.timing import settle
from benchmarks.harness.whole_fit import timed_fit
from hymik import Fit
from hymik._methods import METHODS, Latent, Request
from hymik._model.problem import Problem

STUDIES = {
    "germany": "germany_gc",
    "dengue_ms": "dengue_ms",
    "dengue_brazil": "dengue_brazil",
    "covid": "covid",
}
_METHODS = ("kriging", "joint", "hymik")
_LEAST_FACTOR = 10


class Published(NamedTuple):
    """The paper's standard column, and the seconds of its standard method and of its HyMiK."""

    column: tuple[str, ...]
    seconds: tuple[float, float]


# The paper's script for Covid under SC runs GC, so that column is left out.
_PUBLISHED = {
    ("germany", "gc"): Published(
        ("1.50", "61.29 (27.36)", "9.71 (0.62)", "24.99 (0.92)", "-2.184"), (37, 26)
    ),
    ("germany", "sc"): Published(
        ("1.50", "57.08 (25.10)", "9.70 (0.61)", "17.07 (0.66)", "-2.165"), (93, 24)
    ),
    ("covid", "gc"): Published(
        ("-9.421 (0.004)", "9.522 (0.706)", "5.210 (2.039)", "12.487 (0.577)", "-4.338"), (31, 10)
    ),
}


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, STUDIES)
    arguments.add_argument("--integration", choices=("ccd", "auto"), default="ccd")
    options = arguments.parse_args()
    plots.require_matplotlib()
    report, library = Report("The paper's studies", options), Library(options.data, options.quick)
    report.say(
        "Posterior mean (sd) with the paper's priors and jitter. As in the paper, latent effects "
        f"are at their conditional modes. All methods use integration='{options.integration}'."
    )
    if any(name.startswith("dengue") for name in options.cases):
        report.say(
            "The paper's own dengue file was not available. `dengue_ms` is one state of it, by "
            "year, and `dengue_brazil` is negative binomial counts simulated on the paper's map "
            "over 12 steps with 10 covariates."
        )
    settle()
    rows = [row for name in options.cases for row in _study(report, name, library, options)]
    report.say("### Seconds, and computational factors")
    frame = pd.DataFrame(rows)
    report.save("paper", frame)
    differences = [column for column in frame.columns if column.endswith(("_means", "_sds"))]
    report.show(frame.drop(columns=differences))
    report.say(
        f"Times run from `Model(...)` to the last table. The target for kriging / hymik is "
        f'{_LEAST_FACTOR}. `kriging` skips the zeros of L⁻¹C\'; "dense" is `{TEXTBOOK}`, the '
        "textbook method, which does not. The paper's factor is its standard method over its "
        "HyMiK, both in R-INLA."
    )
    report.say("### The interaction's largest differences from `kriging`, in its sds")
    report.show(frame[["study", "constraints", *differences]])


def _study(report: Report, name: str, library: Library, options: Namespace) -> Iterator[Row]:
    base, fits = library[STUDIES[name]], {}
    for constraints in ("gc", "sc"):
        case, seconds = base.with_options(constraints=constraints), {}
        settings = {"threads": options.threads, "mean_correction": False}
        settings["integration"] = options.integration
        budget = 0 if options.quick else 1.2
        own: dict[str, Fit] = {}
        for method in _METHODS:
            progress(f"{name}, {constraints}, {method}")
            seconds[method], own[method] = timed_fit(case, budget, method=method, **settings)
        with _textbook_method(case):
            seconds["dense"], own["dense"] = timed_fit(case, budget, method=TEXTBOOK, **settings)
        fits[constraints] = own

        published = None if options.quick else _PUBLISHED.get((name, constraints))
        report.say(f"### {name}, {constraints.upper()}")
        report.table(f"paper_{name}_{constraints}", _estimates(own, len(case.data), published))
        factor = seconds["kriging"] / seconds["hymik"]
        yield {
            "study": name,
            "constraints": constraints.upper(),
            **{method: seconds[method] for method in ("dense", *_METHODS)},
            "kriging_/_joint": seconds["kriging"] / seconds["joint"],
            "kriging_/_hymik": factor,
            "met": verdict(factor >= _LEAST_FACTOR) if published else None,
            "dense_/_joint": seconds["dense"] / seconds["joint"],
            "dense_/_hymik": seconds["dense"] / seconds["hymik"],
            "the_paper's": published.seconds[0] / published.seconds[1] if published else None,
            "converged": verdict(all(fit.converged for fit in own.values())),
            **_differences(own),
        }
    _plot(report, name, fits)


@contextmanager
def _textbook_method(case: Case) -> Iterator[None]:
    """Offer the textbook variant to `Model.fit`, with the set-up time of `kriging`.

    Its own set-up takes the dense constraints through sparse routines, as no textbook would.
    """
    latent = System.of(case.model(), "kriging").with_dense_constraints().latent

    def build(problem: Problem, request: Request) -> Latent:
        METHODS["kriging"](problem, request)
        return latent

    with patch.dict(METHODS, {TEXTBOOK: build}):
        yield


def _estimates(fits: dict[str, Fit], rows: int, published: Published | None) -> pd.DataFrame:
    columns = {}
    for method in _METHODS:
        fit = fits[method]
        table = pd.concat([fit.fixed, fit.hyperparameters])
        column = table["mean"].map("{:.3f}".format) + table["sd"].map(" ({:.3f})".format)
        column["log marginal likelihood per row"] = f"{fit.log_marginal_likelihood / rows:.4f}"
        columns[method] = column
    frame = pd.DataFrame(columns).rename_axis("parameter").reset_index()
    return frame.assign(**{"the paper": published.column}) if published else frame


def _interaction(fit: Fit) -> pd.DataFrame:
    assert fit.interaction is not None
    return fit.interaction


def _differences(fits: dict[str, Fit]) -> Row:
    standard = _interaction(fits["kriging"])
    return {
        f"{method}_{column}s": (
            (_interaction(fit)[column] - standard[column]).abs() / standard["sd"]
        ).max()
        for method, fit in fits.items()
        if method != "kriging"
        for column in ("mean", "sd")
    }


def _plot(report: Report, name: str, fits: dict[str, dict[str, Fit]]) -> None:
    panels = [(method, column) for method in _METHODS[1:] for column in ("mean", "sd")]
    with plots.figure(report.folder / f"paper_{name}.png", len(fits), len(panels)) as grid:
        for (constraints, own), row in zip(fits.items(), grid, strict=True):
            for (method, column), axes in zip(panels, row, strict=True):
                x, y = (_interaction(own[each])[column] for each in (method, "kriging"))
                axes.plot(x, y, ".", color="C0")
                axes.axline((x.mean(), x.mean()), slope=1, color="black", linewidth=0.5)
                axes.locator_params(nbins=4)
                title = f"{name}, {constraints.upper()}: {column} of δ"
                axes.set(xlabel=method, ylabel="kriging", title=title)


if __name__ == "__main__":
    main()
