"""The sections of the program that use the command line, and every flag of it."""

import io
import json
import shlex
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from unittest.mock import patch

import pandas as pd

import hymik
from promises import inputs
from promises.answers import NEWTON, SEARCH, hyperparameters, including, table

COLUMNS = "--response cases --area area --time year"
HELD = "--priors tau_temporal=Fixed(12) tau_spatial=Fixed(17) --priors tau_interaction=Fixed(22)"
BASIC = f"fit counts.csv --graph edges.csv {COLUMNS} --exposure expected {HELD}"


def run(line, folder):
    """The installed command's status, output and errors, without the cost of a new process."""
    (command,) = entry_points(group="console_scripts", name="hymik")
    output, errors = io.StringIO(), io.StringIO()
    with (
        chdir(folder),
        patch.object(sys, "argv", ["hymik", *shlex.split(line)]),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            status = command.load()()
        except SystemExit as stop:
            status = stop.code
    return status or 0, output.getvalue(), errors.getvalue()


def _results(out, free=False):
    """The files' names, the summary's keys, and some rows of each table."""
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    answer = {
        "files": including(path.name for path in out.iterdir()),
        "has report": (out / "report.html").exists(),
        "summary": including(summary),
        "converged": summary["converged"],
    }
    for key in ("hyperparameters", "fixed", "options", "timings", "diagnostics"):
        answer[key] = including(summary[key])
    answer["columns of fixed"] = including(key for row in summary["fixed"].values() for key in row)
    for path in sorted(out.glob("*.csv")):
        frame = pd.read_csv(path)
        if "mean" not in frame:
            answer[path.name] = table(frame, whole=True)
            continue
        frame = frame.set_index(list(frame.columns[: frame.columns.get_loc("mean")]))
        if free and path.stem == "hyperparameters":
            answer[path.name] = hyperparameters(frame, SEARCH)
        else:
            answer[path.name] = table(frame, NEWTON, sds=SEARCH if free else None)
    return answer


def _fit(line, folder, out="out"):
    status, output, errors = run(f"{line} --out {out}", folder)
    assert status == 0, errors
    return _results(folder / out) | {"prints": bool(output)}


def _write_inputs(folder):
    inputs.counts().to_csv(folder / "counts.csv", index=False)
    inputs.write_edges(folder / "edges.csv")


def demo(folder):
    line = "demo --out out --save demo.hymik --report --no-progress"
    done = subprocess.run(
        [sys.executable, "-m", "hymik", *line.split()], cwd=folder, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    status, output, _ = run("--version", folder)
    return _results(folder / "out", free=True) | {
        "saved": table(hymik.load(folder / "demo.hymik").fixed, sds=SEARCH),
        "version": [status, hymik.__version__ in output],
        "status of help": run("--help", folder)[0],
        "status of bad input": run("fit", folder)[0],
    }


def fit_text(folder):
    data = inputs.counts()
    data["month"] = data["month"].dt.strftime("%d/%m/%Y")
    text = data.to_csv(sep=";", decimal=",", na_rep="<5", index=False, lineterminator="\n")
    (folder / "local.csv").write_text(f"Counts\n{text}", encoding="cp1252")
    inputs.write_edges(folder / "local-edges.csv", "cp1252")
    inputs.write_centroids(folder / "points.csv", "cp1252")
    # A corrected default: the intercept's prior moved to the covariates' centre, which moves these
    # fixed effects in the sixth digit. Spelt out, it means what the release's default did.
    local = f"""
        fit local.csv --graph local-edges.csv --map points.csv --id-column code --link-islands
        --missing <5 --encoding cp1252 --delimiter ; --decimal , --day-first --header-line 2
        --response cases --area area --time month --trials people --family binomial
        --covariates x kind --temporal rw2 --spatial bym2 --interaction IV --constraints sc
        --trend --season 4 --no-scale --jitter 1e-4 {HELD}
        --priors phi=Fixed(value=0.6) tau_season=Fixed(30) 'slopes=Normal(0, 4)'
        'intercept=Normal(0, 0.001)'
        --method hymik --split per_area --integration mode --no-mean-correction --threads 1
        --progress --save fit.hymik
    """
    _write_inputs(folder)
    formula = f"{BASIC} --covariates 'x + C(kind)' --method joint --kappa 1e5 --no-report"
    additive = BASIC.removesuffix(" --priors tau_interaction=Fixed(22)") + " --interaction none"
    return {
        "local": _fit(local, folder),
        "saved": table(hymik.load(folder / "fit.hymik").fixed, NEWTON),
        "formula": _fit(formula, folder, "formula"),
        "additive": _fit(additive, folder, "additive"),
    }


def fit_workbook_and_map(folder):
    data = inputs.counts()
    data["month"] = data["month"].dt.strftime("%Y|%m|%d")
    with pd.ExcelWriter(folder / "counts.xlsx") as book:
        data.head(2).to_excel(book, sheet_name="draft", index=False)
        data.to_excel(book, sheet_name="final", index=False)
    inputs.write_layers(folder / "map.gpkg")
    line = f"""
        fit counts.xlsx --sheet final --date-format %Y|%m|%d
        --graph map.gpkg --layer gaps --id-column code --contiguity rook --snap 0.02
        --response cases --area area --time month --exposure expected {HELD}
    """
    return _fit(line, folder)


def fit_in_pieces(folder):
    _write_inputs(folder)
    pd.Series(inputs.SIDES, name="group").rename_axis("area").to_csv(folder / "sides.csv")
    return _fit(f"{BASIC} --covariates x --groups sides.csv --overlap 0 --threads 1", folder)


def fit_on_cluster(folder):
    from distributed import LocalCluster

    _write_inputs(folder)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(folder),
    ) as cluster:
        return _fit(f"{BASIC} --groups side --scheduler {cluster.scheduler_address}", folder)
