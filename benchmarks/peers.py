"""hymik beside pylgm, which runs in its own environment under a time limit.

python -m venv build/pylgm && build/pylgm/bin/pip install pylgm==0.6.1
python -m benchmarks.peers --python build/pylgm/bin/python
"""

import json
import math
import os
import subprocess
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness.cases import PRECISIONS, Case, Library
from benchmarks.harness.options import add_cases, parser, positive
from benchmarks.harness.report import Report, Row, progress
from benchmarks.harness.timing import yardstick
from benchmarks.harness.whole_fit import timed_fit, whole_fit
from hymik._matrices import RandomWalk
from hymik.priors import Fixed, Normal

CASES = ("glasgow", "germany_sc", "covid")
# pylgm's tasks in the order that it runs them: what each is, and hymik's integration for it.
_TASKS = {
    "fixed": ("fixed hyperparameters", "mode"),
    "optimize": ("their mode", "mode"),
    "integrate": ("whole fit", "auto"),
}
_WORKER = Path(__file__).parent / "harness" / "pylgm_fit.py"


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, CASES)
    add = arguments.add_argument
    add("--python", type=Path, help="an interpreter that has pylgm; without it, hymik runs alone")
    add("--limit", type=positive, default=70, help="pylgm's seconds for a case; by default, 70")
    options = arguments.parse_args()
    report, library = Report("Peers", options), Library(options.data, options.quick)
    rows, builds = [], set()
    for name in options.cases:
        progress(name)
        case = _common_ground(library[name])
        start = whole_fit(case, threads=options.threads).hyperparameters["q500"].to_dict()
        events = _run_pylgm(case, start, options) if options.python else None
        builds |= {event["text"] for event in events or () if event["event"] == "build"}
        rows += [{"case": name, **row} for row in _compare(case, start, events, options)]
    report.table("peers", rows)
    if not options.python:
        report.say("pylgm is skipped: name an interpreter that has it with --python.")
        return
    report.say(
        f"{'; '.join(builds)}. Its sparse back end, SciPy's SuperLU, serves Gaussian responses "
        "only; for counts it is dense. It is allowed past its limit of 4,096 variables, starts at "
        f"hymik's estimates, and has {options.limit} s for the three tasks of a case. Errors are "
        "the largest over the predictor, against hymik without the mean correction."
    )
    report.say(
        "Both fit the model that pylgm can express: it has no GC constraints and no jitter, and "
        "its RW2 needs a separate trend. So the paper's cases have SC, `trend=True` and "
        "`jitter=0`, and the rows of a cell are summed beforehand."
    )


def _common_ground(case: Case) -> Case:
    if case.options.get("temporal") != "rw2":
        return case
    data, exposure = case.data, case.options.get("exposure", "rows")
    data = data.assign(rows=1).groupby(["area", "time"], as_index=False)[["cases", exposure]].sum()
    # pylgm has one prior for all fixed effects.
    priors = case.options["priors"] | {"slopes": case.options["priors"]["intercept"]}
    options = {"constraints": "sc", "trend": True, "jitter": 0.0, "priors": priors}
    return replace(case, data=data).with_options(exposure=exposure, **options)


def _run_pylgm(case: Case, start: dict[Any, float], options: Namespace) -> list[Row]:
    step = pd.factorize(case.data["time"], sort=True)[0]
    offset = np.log(case.data[case.options["exposure"]])
    data = case.data.assign(step=step, trend=step - step.max() / 2, offset=offset)
    names = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    environment = os.environ | dict.fromkeys(names, str(options.threads))
    # NumPy and SciPy each have a pool of BLAS threads. This keeps the idle one from spinning.
    environment["OPENBLAS_THREAD_TIMEOUT"] = "4"
    with TemporaryDirectory() as name:
        folder = Path(name)
        data.to_csv(folder / "data.csv", index=False)
        (folder / "model.json").write_text(json.dumps(_describe(case, start)))
        log, command = folder / "events.jsonl", [options.python, "-I", _WORKER, folder]
        with log.open("w") as output, suppress(subprocess.TimeoutExpired):
            done = subprocess.run(command, stdout=output, env=environment, timeout=options.limit)
            output.write(json.dumps({"event": "exit", "code": done.returncode}) + "\n")
        # What follows the last line break was cut off by the time limit.
        return [json.loads(line) for line in log.read_text().split("\n")[:-1]]


def _describe(case: Case, start: dict[Any, float]) -> Row:
    """The model in the terms of pylgm_fit.py."""
    study, areas = case.model()._study, np.array(case.graph.areas)
    adjacency, given = case.graph.adjacency, case.options.get("priors", {})
    order = 2 if case.options.get("temporal") == "rw2" else 1
    walk = RandomWalk(case.times, order, study.chosen.scale)
    # pylgm never scales α's structure matrix, so its precision takes up the factor.
    factors = dict.fromkeys(PRECISIONS, 1.0) | {"tau_temporal": walk.factor}
    return {
        "graph": {
            area: areas[others].tolist()
            for area, others in zip(
                areas, np.split(adjacency.indices, adjacency.indptr[1:-1]), strict=True
            )
        },
        "order": order,
        "scale": study.chosen.scale,
        "covariates": list(study.rows.covariate_names),
        "fixed_precision": given.get("intercept", Normal(0, 0.001)).precision,
        "precisions": {name: start[name] * factor for name, factor in factors.items()},
        "priors": {
            name: ("gamma", given[name].shape, given[name].rate / factor)
            if name in given
            else ("pc", 1 / math.sqrt(factor), 0.01)
            for name, factor in factors.items()
        },
    }


def _compare(
    case: Case, start: dict[Any, float], events: list[Row] | None, options: Namespace
) -> Iterator[Row]:
    held = case.options.get("priors", {}) | {name: Fixed(value) for name, value in start.items()}
    unit, budget = yardstick(options.quick), 0 if options.quick else 0.7
    outcomes = _outcomes(events or [], options.limit)
    for task, (title, integration) in _TASKS.items():
        own = case.with_options(priors=held) if task == "fixed" else case
        settings = {"integration": integration, "threads": options.threads}
        seconds, fit = timed_fit(own, budget, mean_correction=False, **settings)
        row = {"task": title, "yardstick": unit, "hymik_s": seconds}
        if events is not None:
            outcome = outcomes.get(task, {"state": "not reached"})
            row |= {"pylgm": outcome["state"], "evaluations": outcome.get("evaluations")}
            if "seconds" in outcome:
                means, sds = fit.predictor["mean"], fit.predictor["sd"]
                row |= {
                    "pylgm_s": outcome["seconds"],
                    "pylgm_/_hymik": outcome["seconds"] / seconds,
                    "means_differ,_sd": ((outcome["means"] - means) / sds).abs().max(),
                    "sds_differ,_%": 100 * (outcome["sds"] / sds - 1).abs().max(),
                }
        yield row


def _outcomes(events: list[Row], limit: int) -> dict[str, Row]:
    """What became of each task that pylgm began."""
    outcomes: dict[str, Row] = {}
    evaluations, end = 0, f"stopped at {limit} s"
    for event in events:
        if event["event"] == "evaluation":
            evaluations += 1
        elif event["event"] in _TASKS:
            outcomes[event["event"]] = event | {"state": "finished", "evaluations": evaluations}
            evaluations = 0
        elif event["event"] == "exit":
            end = f"failed with exit code {event['code']}"
    if unfinished := [task for task in _TASKS if task not in outcomes]:
        outcomes[unfinished[0]] = {"state": end, "evaluations": evaluations}
    return outcomes


if __name__ == "__main__":
    main()
