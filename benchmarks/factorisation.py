"""Our factorisation beside CHOLMOD's supernodal one, and the cost of the selected inverse."""

import math
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness.cases import BRAZIL_MONTHS, Case, Library
from benchmarks.harness.cholmod import Cholmod, compiled_shim
from benchmarks.harness.options import add_cases, parser, positive
from benchmarks.harness.report import Report, Row, progress, verdict
from benchmarks.harness.system import System
from benchmarks.harness.timing import dgemm_rate, median_seconds, settle
from benchmarks.harness.whole_fit import in_fresh_process
from hymik import _core
from hymik._base.machine import serial_blas
from hymik._base.sparse import stacked
from hymik._base.typing import Sparse

CASES = ("germany_gc", "germany_sc", "covid", "glasgow", "spain", "brazil")
_MOST_INVERSE_COST = 2.5


def add_options(arguments: ArgumentParser) -> None:
    arguments.add_argument(
        "--months", type=positive, default=72, help="of brazil, beside CHOLMOD; by default, 72"
    )


def run(names: Sequence[str], options: Namespace) -> None:
    report = Report("The factorisation", options)
    library = Library(options.data, options.quick, options.months)
    own, beside, build = [], [], ""
    # CHOLMOD asks for four OpenMP threads whatever the setting. Only this limit holds it, and
    # only from the start of a process.
    with compiled_shim() as shim, patch.dict(os.environ, OMP_THREAD_LIMIT=str(options.threads)):
        for name in names:
            progress(f"{name}: factorisation")
            case = library[name]
            label = {"case": name, "areas_×_times": case.shape}
            engine, peer, build = in_fresh_process(
                _measure, case, shim, options.threads, options.quick
            )
            own.append(label | engine)
            beside.append(label | peer)

    report.table("factorisation", own)
    report.say(
        "This is the factorisation that a fit uses, with the constraints as a border. The selected "
        f"inverse should cost at most {_MOST_INVERSE_COST} factorisations. `dgemm` has the same "
        "threads."
    )
    if shim is None:
        report.say("CHOLMOD is skipped: it needs a C compiler and Debian's libsuitesparse-dev.")
    else:
        report.table("cholmod", beside)
        report.say(
            "Both refactorise one exported matrix, Q + A'WA with its pins and no border, and each "
            "finds its own ordering. Our time includes copying and checking the SciPy matrix. "
            f"{build} gets the better of AMD and METIS, a matrix that is already permuted, and its "
            "fastest setting of the threads. Our flops count the zeros that supernodes store, and "
            "CHOLMOD's do not."
        )
    if "brazil" in names and options.months != BRAZIL_MONTHS:
        report.say(
            f"Here brazil has {options.months} of its {BRAZIL_MONTHS} months, because the whole "
            f"matrix is slow to export and to analyse. `--months {BRAZIL_MONTHS}` takes them all."
        )


def _measure(case: Case, shim: Path | None, threads: int, quick: bool) -> tuple[Row, Row, str]:
    system = System.of(case.model())
    rate, budget = dgemm_rate(threads, quick), 0 if quick else 0.3
    stages, size = system.stages(threads, budget), system.latent.plan.describe()
    inverse_cost = stages.selected_inverse / stages.factorisation
    engine = {
        "non-zeros": size["nonzeros"],
        "flops": size["flops"],
        "assembly_ms": 1e3 * stages.assembly,
        "factorisation_ms": 1e3 * stages.factorisation,
        "GFlop/s": size["flops"] / stages.factorisation / 1e9,
        "dgemm_GFlop/s": rate / 1e9,
        "%_of_dgemm": 100 * size["flops"] / stages.factorisation / rate,
        "selected_inverse_ms": 1e3 * stages.selected_inverse,
        "in_factorisations": inverse_cost,
        "met": verdict(inverse_cost <= _MOST_INVERSE_COST),
    }
    if shim is None:
        return engine, {}, ""
    lower = system.exported()
    with closing(Cholmod(shim, lower)) as peer:
        build = f"CHOLMOD {peer.version} on {peer.blas or 'the system BLAS'}"
        return engine, _compare(lower, peer, threads, budget), build


def _compare(lower: Sparse, peer: Cholmod, threads: int, budget: float) -> Row:
    def theirs(blas: int, openmp: bool, least: int) -> float:
        settle()
        with threadpool_limits(blas, "blas"):
            return median_seconds(partial(peer.refactor, openmp), budget, least)

    with threadpool_limits(1, "blas"):
        peer.refactor(openmp=False)  # allocates the factor
    settings = dict.fromkeys(
        [(threads, False), (1, False), (1, threads > 1), (threads, threads > 1)]
    )
    trials = {setting: theirs(*setting, least=1) for setting in settings}
    blas, openmp = min(trials, key=lambda setting: trials[setting])
    peer_seconds = theirs(blas, openmp, least=3)

    with serial_blas():
        ours = _core.Gaussian(lower, stacked([], lower.shape[0]), np.zeros(0, np.int32), threads)
        settle()
        seconds = median_seconds(partial(ours.refactor, lower, threads), budget, least=3)
    if not math.isclose(ours.logdet(), peer.logdet(), rel_tol=1e-8):
        raise RuntimeError(f"the log-determinants differ: {ours.logdet()} and {peer.logdet()}")
    return {
        "hymik_ms": 1e3 * seconds,
        "CHOLMOD_ms": 1e3 * peer_seconds,
        "CHOLMOD_/_hymik": peer_seconds / seconds,
        "met": verdict(seconds <= peer_seconds),
        "hymik_flops": ours.describe()["flops"],
        "CHOLMOD_flops": peer.flops,
        "CHOLMOD's_best": f"{peer.ordering}, BLAS {blas}, OpenMP {threads if openmp else 1}",
        "log-determinants_differ_by": abs(ours.logdet() - peer.logdet()),
    }


def main() -> None:
    arguments = parser(__doc__)
    add_cases(arguments, CASES)
    add_options(arguments)
    options = arguments.parse_args()
    run(options.cases, options)


if __name__ == "__main__":
    main()
