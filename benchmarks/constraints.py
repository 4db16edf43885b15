"""What constraints cost: the stages of one evaluation, for each method and split.

Kriging is part of the factorisation, as a border. Its time is therefore a difference: the
factorisation and the selected inverse with the constraints, less the same two without them.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from benchmarks.harness import plots
from benchmarks.harness.cases import planar_map, simulated
from benchmarks.harness.options import parser
from benchmarks.harness.report import Report, Row, progress
from benchmarks.harness.system import System, predicted_sizes
from benchmarks.harness.timing import settle
from hymik import Model

TEXTBOOK = "kriging, dense constraints"
LINES = (
    TEXTBOOK,
    "kriging",
    "joint, per_area",
    "joint, per_time",
    "hymik, per_area",
    "hymik, per_time",
    "mixed",
    "pseudoinverse",
)
STAGES = ("assembly", "factorisation", "kriging", "selected_inverse")
# It keeps H definite without its constraints.
_JITTER = 1e-3
# Larger systems are left out, to keep the run short.
_MOST_DENSE_CELLS = 1100
_MOST_FLOPS = {"hymik": 1e10, "joint": 2e9}


class Sweep(NamedTuple):
    title: str
    along: str
    shapes: Sequence[tuple[int, int]]  # (areas, times)
    constraints: str = "gc"


# The last sweep holds n = 2,304 cells, and moves k alone.
SWEEPS = (
    Sweep("32 times", "areas", [(areas, 32) for areas in (8, 16, 32, 64, 128, 256)]),
    Sweep("32 areas", "times", [(32, times) for times in (8, 16, 32, 64, 128, 256)]),
    Sweep("2,304 cells, SC", "k", [(2304 // t, t) for t in (48, 24, 12, 6, 4)], "sc"),
)
_QUICK = (
    Sweep("8 times", "areas", [(5, 8), (24, 8)]),
    Sweep("96 cells, SC", "k", [(12, 8), (24, 4)], "sc"),
)


def main() -> None:
    options = parser(__doc__).parse_args()
    plots.require_matplotlib()
    report, sweeps = Report("The cost of constraints", options), _QUICK if options.quick else SWEEPS
    settle()
    rows = [
        row
        for sweep in sweeps
        for shape in sweep.shapes
        for row in _measure(sweep, *shape, options.threads, 0 if options.quick else 0.05)
    ]
    frame = pd.DataFrame(rows)
    report.save("constraints", frame)
    report.say(
        "Milliseconds of one evaluation of a type IV model with RW2; k counts the constraints of "
        "standard kriging. Kriging is the time with the constraints less the time without, so a "
        f"small one can come out below zero. `kriging` skips the zeros of L⁻¹C', and `{TEXTBOOK}` "
        "is the textbook method, which does not. A blank was too large to be worth running."
    )
    for sweep in sweeps:
        _summarise(report, sweep, frame[frame["sweep"] == sweep.title])
    _plot_stages(report, sweeps, frame)
    _plot_kriging(report, frame)


def _measure(sweep: Sweep, areas: int, times: int, threads: int, budget: float) -> Iterator[Row]:
    progress(f"{areas} areas, {times} times")
    case = simulated(planar_map(areas), times, temporal="rw2", constraints=sweep.constraints)
    model = case.with_options(jitter=_JITTER).model()
    standard = System.of(model, "kriging")
    shape = {"areas": areas, "times": times, "k": standard.latent.constraints}
    for line, system in _systems(model, standard, areas * times):
        latent, whole = system.latent, system.stages(threads, budget)
        bare = system.without_border().stages(threads, budget) if latent.constraints else whole
        border = sum(whole[1:3]) - sum(bare[1:3])
        yield {
            "sweep": sweep.title,
            **shape,
            "method": line,
            "variables": latent.variables,
            "kriged": latent.constraints,
            "flops": latent.size.flops,
            "assembly": 1e3 * whole.assembly,
            "factorisation": 1e3 * bare.factorisation,
            "kriging": 1e3 * border,
            "selected_inverse": 1e3 * bare.selected_inverse,
            "reading": 1e3 * whole.reading,
            "total": 1e3 * sum(whole),
        }


def _systems(model: Model, standard: System, cells: int) -> Iterator[tuple[str, System]]:
    sizes = predicted_sizes(model)
    yield TEXTBOOK, standard.with_dense_constraints()
    yield "kriging", standard
    for line in LINES[2:]:
        method, _, split = line.partition(", ")
        if sizes[split].flops <= _MOST_FLOPS[method] if split else cells <= _MOST_DENSE_CELLS:
            yield line, System.of(model, method, split or "auto")


def _summarise(report: Report, sweep: Sweep, frame: pd.DataFrame) -> None:
    report.say(f"### {sweep.title}, as {sweep.along} grow{'s' * (sweep.along == 'k')}")
    totals = frame.pivot(index=["areas", "times", "k"], columns="method", values="total")
    report.show(totals[[line for line in LINES if line in totals]].reset_index())

    last = frame[frame[sweep.along] == frame[sweep.along].max()]
    report.say(f"The stages at {last['areas'].iloc[0]:,} areas and {last['times'].iloc[0]} times:")
    report.show(last[["method", "variables", "kriged", *STAGES, "reading", "total"]])
    if sweep.along == "k":
        textbook = frame[frame["method"] == TEXTBOOK].tail(3)
        power = plots.exponent(textbook["k"], textbook["kriging"])
        report.say(f"Over its largest k, textbook kriging grows as k^{power:.2f}.")
        return
    ratios = (totals["hymik, per_area"] / totals["hymik, per_time"]).dropna()
    steps = list(zip(ratios.index.get_level_values(sweep.along), ratios > 1, strict=True))
    for (low, before), (high, after) in pairwise(steps):
        if before != after:
            report.say(f"The splits of `hymik` cross between {low} and {high} {sweep.along}.")


def _style(line: str) -> dict[str, object]:
    colours = {"kriging": "C3", "joint": "C1", "hymik": "C0", "mixed": "C2", "pseudoinverse": "C4"}
    dashed = line == TEXTBOOK or line.endswith("per_time")
    colour = colours[line.partition(",")[0]]
    return {"label": line, "color": colour, "ls": "--" if dashed else "-", "marker": "o"}


def _plot_stages(report: Report, sweeps: Sequence[Sweep], frame: pd.DataFrame) -> None:
    stages = (*STAGES, "total")
    path = report.folder / "constraints_stages.png"
    with plots.figure(path, len(sweeps), len(stages), sharey="row") as grid:
        for sweep, row in zip(sweeps, grid, strict=True):
            own = frame[frame["sweep"] == sweep.title]
            row[0].set_ylabel(f"{sweep.title}: ms")
            for stage, axes in zip(stages, row, strict=True):
                for line in LINES:
                    points = own[(own["method"] == line) & (own[stage] > 0)]
                    axes.plot(points[sweep.along], points[stage], **_style(line))
                plots.log_axes(axes, own[sweep.along])
                axes.set(xlabel=sweep.along, title=stage.replace("_", " "))


def _plot_kriging(report: Report, frame: pd.DataFrame) -> None:
    frame = frame[frame["kriging"] > 0].assign(work=lambda f: f["variables"] * f["kriged"] ** 2.0)
    with plots.figure(report.folder / "constraints_kriging.png", 1, 1) as grid:
        axes = grid[0, 0]
        for line, marker in zip(LINES[:6], "xoo^o^", strict=True):
            points = frame[frame["method"] == line]
            style = _style(line) | {"ls": "none", "marker": marker, "markersize": 4}
            axes.plot(points["work"], points["kriging"], **style)
        textbook = frame[frame["method"] == TEXTBOOK].sort_values("work")
        slope = (textbook["kriging"] / textbook["work"]).tail(5).median()
        axes.plot(textbook["work"], slope * textbook["work"], "k:", label="∝ nk²")
        axes.set(xscale="log", yscale="log", ylabel="kriging, ms")
        axes.set_xlabel("nk², with each method's own variables n and kriged constraints k")


if __name__ == "__main__":
    main()
