"""What `hymik fit` and `hymik demo` do."""

import inspect
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import hymik
from hymik._base.errors import InputError
from hymik._cli.arguments import FIT_FLAGS, MAP_FLAGS, MODEL_FLAGS, TABLE_FLAGS
from hymik._cli.folder import check_folder, replace_files
from hymik._cli.inputs import as_in_graph, read_counts, read_graph
from hymik._cli.pieces import check_flags, cluster, read_groups
from hymik._cli.prior_flags import parse_priors
from hymik._cli.results import FILES, Result, writers
from hymik._cli.streams import show, tell
from hymik._graph.files import has_shapes
from hymik._graph.islands import describe_parts


def _fit(options: dict[str, Any]) -> Result:
    check_flags(options)
    for_model = {name: options[name] for name in MODEL_FLAGS if name in options}
    for_fit = {name: options[name] for name in FIT_FLAGS if name in options}
    if "priors" in options:
        for_model["priors"] = parse_priors(options["priors"])
    if len(options.get("covariates", ())) == 1:
        for_model["covariates"] = options["covariates"][0]  # a column or a formula
    files = {name: options[name] for name in ("counts", "graph", "map") if name in options}
    groups = read_groups(options)
    inputs = [*files.values(), *([Path(options["groups"])] if "groups" in options else [])]
    _check_outputs(options, inputs)

    data = read_counts(options, groups if isinstance(groups, str) else None)
    graph = read_graph(options)
    model = hymik.Model(data, graph, **for_model)
    _report_parts(graph, options)
    fit: Result
    if groups is None:
        fit = model.fit(**for_fit)
    else:
        with cluster(options.get("scheduler")) as client:
            fit = model.fit_partitioned(groups, options.get("overlap", 1), client, **for_fit)

    used = {name: options[name] for name in (*TABLE_FLAGS, *MAP_FLAGS) if name in options}
    used |= {name: str(path) for name, path in files.items()}
    used |= _with_defaults(hymik.Model, MODEL_FLAGS, for_model)
    used |= _with_defaults(hymik.Model.fit, FIT_FLAGS, for_fit)
    if groups is not None:
        used |= {"groups": options["groups"], "overlap": fit.diagnostics["overlap"]}
    summary = str(fit)
    areas = as_in_graph(data[options["area"]], graph)
    _write(fit, options, areas, data[options["time"]], used)
    show(summary)
    return fit


def _check_outputs(options: dict[str, Any], inputs: list[Path]) -> None:
    results = []
    if out := options.get("out"):
        check_folder(out, FILES, inputs)
        results = [out, *out.parents, *(out / name for name in FILES)]
    if file := options.get("save"):
        if os.path.realpath(file) in map(os.path.realpath, results):
            raise InputError(f"The results need the name {file}. Choose another --save.")
        check_folder(file.parent, [file.name], inputs, "--save")


def _write(
    fit: Result, options: dict[str, Any], area: pd.Series, time: pd.Series, used: dict[str, Any]
) -> None:
    # The fit first: the rest can be made from it again.
    if (file := options.get("save")) and isinstance(fit, hymik.Fit):
        replace_files(file.parent, {file.name: fit.save}, "--save")
    if out := options.get("out"):
        replace_files(out, writers(fit, area, time, used, options.get("report", True)))


def _report_parts(graph: "hymik.Graph", options: dict[str, Any]) -> None:
    if len(components := graph.components) > 1:
        remedies = ["--snap bridges gaps between shapes"] * has_shapes(options["graph"])
        remedies += ["--link-islands links each island to its nearest area"] * bool(graph.islands)
        advice = f" If that is not meant, {' and '.join(remedies)}." if remedies else ""
        tell(f"hymik: notice: {describe_parts(components)}{advice}")


def _with_defaults(
    function: Callable[..., Any], names: Iterable[str], given: dict[str, Any]
) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: parameters[name].default for name in names if name in parameters} | given


def _demo(options: dict[str, Any]) -> Result:
    from hymik._cli.demo import run

    _check_outputs(options, [])
    fit, data, text = run(options.get("progress"))
    _write(fit, options, data["area"], data["time"], {})
    show(text)
    return fit


COMMANDS = {"fit": _fit, "demo": _demo}
